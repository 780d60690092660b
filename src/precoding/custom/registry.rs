//! The precoders that this program has given names to.

use super::Precoder;
use crate::Result;
use crate::error::require;
use crate::precoding::schemes::ALL;
use crate::precoding::{Design, MU_THP, Scheme};
use std::sync::{Arc, PoisonError, RwLock};

type Factory = Arc<dyn Fn() -> Box<dyn Precoder> + Send + Sync>;

/// Settings name a scheme by text, which must mean the same in every part of the program.
static REGISTERED: RwLock<Vec<(&'static Scheme, Factory)>> = RwLock::new(Vec::new());

/// A place in the registry.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Prototype(usize);

impl Prototype {
    pub fn instance(self) -> Box<dyn Precoder> {
        let factory = Arc::clone(&REGISTERED.read().unwrap_or_else(PoisonError::into_inner)[self.0].1);
        factory()
    }
}

/// Makes `name` a scheme of this program, in place of any precoder that was registered under it.
/// The name is made of letters, digits, `-` and `_`, and may not be that of a built-in scheme.
pub fn register(name: &str, precoder: impl Precoder + Clone + Sync + 'static) -> Result<()> {
    require!(
        !name.is_empty() && name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter)),
        "`{name}` cannot name a precoder: use letters, digits, - and _"
    );
    let mut reserved = ALL.iter().map(|scheme| scheme.name).chain(["auto"]);
    require!(!reserved.any(|taken| taken.eq_ignore_ascii_case(name)), "`{name}` is a built-in scheme");

    let factory: Factory = Arc::new(move || Box::new(precoder.clone()));
    let mut registered = REGISTERED.write().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, known)) = registered.iter_mut().find(|(scheme, _)| scheme.name.eq_ignore_ascii_case(name))
    {
        // Dropping a precoder runs its owner's code, which must not find the lock held.
        let _replaced = std::mem::replace(known, factory);
        drop(registered);
        return Ok(());
    }
    let (name, design) = (String::from(name).leak(), Design::Custom(Prototype(registered.len())));
    let scheme = Scheme { name, id: crate::precoding::schemes::custom::ID, design, ..MU_THP };
    registered.push((Box::leak(Box::new(scheme)), factory));
    Ok(())
}

pub(crate) fn registered() -> Vec<&'static Scheme> {
    REGISTERED.read().unwrap_or_else(PoisonError::into_inner).iter().map(|&(scheme, _)| scheme).collect()
}

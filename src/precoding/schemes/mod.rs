//! The schemes, one to a file. A line in the list below registers one.

mod beams;
mod multiuser;

use super::Scheme;

macro_rules! register {
    ($($module:ident::$scheme:ident,)*) => {
        $(mod $module; pub(crate) use $module::$scheme;)*
        pub(crate) static ALL: &[&Scheme] = &[$(&$scheme),*];
    };
}

register! {
    plain::PLAIN,
    thp::THP,
    ostbc::OSTBC,
    mu_thp::MU_THP,
    mu_zf::MU_ZF,
    mu_rzf::MU_RZF,
}

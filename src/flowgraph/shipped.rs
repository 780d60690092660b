//! The flowgraphs that are compiled in, so that an installed binary needs no checkout.

macro_rules! shipped {
    ($($name:literal,)*) => {
        &[$(($name, include_str!(concat!("../../flowgraphs/", $name, ".toml")))),*]
    };
}

/// Names and texts.
pub(crate) const SHIPPED: &[(&str, &str)] = shipped! {
    "thp-2x2",
    "mu-thp-4x4",
    "impaired",
    "compare-4x4",
};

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
    "figures/a3",
    "figures/a4",
    "figures/a5",
    "figures/a6",
    "figures/a7",
    "figures/b4",
    "figures/b5",
    "figures/b6",
    "figures/c3",
    "figures/c4",
    "figures/d3",
    "figures/d4",
    "figures/d5",
    "figures/e2",
    "figures/e3",
    "figures/e4",
    "radio-1x1",
    "radio-2x2",
    "radio-two-users",
    "radio-four-users",
    "radio-n310",
    "radio-x310s",
    "radio-x410",
};

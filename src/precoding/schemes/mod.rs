//! The schemes, one to a file. A line in the list below registers one.

mod beams;
pub(crate) mod custom;
mod directions;
mod multiuser;

use super::Scheme;

macro_rules! register {
    ($($module:ident::$scheme:ident,)*) => {
        $(pub(crate) mod $module;)*
        pub(crate) static ALL: &[&Scheme] = &[$(&$module::$scheme),*];
    };
}

register! {
    plain::PLAIN,
    thp::THP,
    ostbc::OSTBC,
    mu_thp::MU_THP,
    mu_zf::MU_ZF,
    mu_rzf::MU_RZF,
    ostbc_thp::OSTBC_THP,
    mean_lp::MEAN_LP,
    mean_thp::MEAN_THP,
    cov_lp::COV_LP,
    cov_thp::COV_THP,
    sc_thp::SC_THP,
    sc_thp_robust::SC_THP_ROBUST,
    sc_dfe::SC_DFE,
    thp_full_csi::THP_FULL_CSI,
    mu_thp_full_csi::MU_THP_FULL_CSI,
    linear_zf::LINEAR_ZF,
    linear_mmse::LINEAR_MMSE,
}

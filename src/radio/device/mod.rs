//! Real radios through SoapySDR, and the profiles that describe them.

// A SoapySDR driver, "thptest", that behaves like a USRP or a LimeSDR. See docs/test-module.md.
#include "lime_ng.hpp"
#include "usrp.hpp"

#include <SoapySDR/Registry.hpp>

#include <list>

namespace {

using SoapySDR::Kwargs;

// If set, the module also answers to the real drivers' names, and this holds args for every radio.
const char *const IMITATE = std::getenv("THPTEST_IMITATE");

Kwargs withDefaults(Kwargs args) {
    args.merge(SoapySDR::KwargsFromString(IMITATE ? IMITATE : ""));
    return args;
}

// The result repeats the args, so that different args are different radios.
SoapySDR::KwargsList find(const Kwargs &args) {
    Kwargs found = args;
    found["label"] = "thp-sdr test radio";
    found.emplace("serial", "0");
    try {
        const Options options(withDefaults(args));
        // Without its firmware image UHD finds no B2xx: b200_impl.cpp 197-205.
        if (options.no_images) return {};
        if (!options.model.lime()) found.insert({{"type", options.model.driverKey}, {"product", options.model.hardwareKey}});
    } catch (const std::runtime_error &) {
        // Opening it says what is wrong with the args.
    }
    return {found};
}

SoapySDR::Device *make(const Kwargs &given) {
    const Kwargs args = withDefaults(given);
    const Options options(args);
    if (options.no_images) throw std::runtime_error("LookupError: KeyError: No devices found");
    if (options.model.ng()) return new LimeNg(args);
    if (options.model.lime()) return new Lime(args);
    return new Usrp(args);
}

const std::list<SoapySDR::Registry> registrations = [] {
    std::list<SoapySDR::Registry> all;
    for (const std::string &name : IMITATE ? Names{"thptest", "uhd", "lime", "limesuiteng"} : Names{"thptest"})
        all.emplace_back(name, find, make, SOAPY_SDR_ABI_VERSION);
    return all;
}();

} // namespace

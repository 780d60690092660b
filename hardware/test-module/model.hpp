// The radios that the module imitates.
//
// Comments in this folder cite the drivers' source by file and line, in these versions:
//   UHD 4.3.0.0 (host/lib and fpga/usrp3/lib), SoapyUHD 0.4.1 (SoapyUHDDevice.cpp),
//   LimeSuite 22.09.1 ("LMS", SoapyLMS7 and src), LimeSuiteNG 61a557f7 ("NG", plugins and src).
#pragma once

#include <map>
#include <stdexcept>
#include <string>
#include <vector>

using Names = std::vector<std::string>;

enum class Family { B2xx, N2xx, Rfnoc, Lime, LimeNg };

struct Model {
    Family family;
    std::string driverKey, hardwareKey;
    size_t channels;
    std::vector<double> masterClocksHz; // the first is the default; none: it follows the sample rate
    double maxRateHz;
    Names ports[2]; // by direction: TX, RX
    double minGainDb[2], maxGainDb[2];

    bool lime() const { return family == Family::Lime || family == Family::LimeNg; }
    bool ng() const { return family == Family::LimeNg; }
};

inline Model modelNamed(const std::string &name) {
    using F = Family;
    const Names tx{"TX/RX"}, rx{"TX/RX", "RX2"};
    // magnesium_constants.hpp 31-61; zbx_constants.hpp 86-163.
    const Names n310Rx{"TX/RX", "RX2", "CAL", "LOCAL"};
    const Names x410Tx{"TX/RX0", "CAL_LOOPBACK"}, x410Rx{"TX/RX0", "RX1", "CAL_LOOPBACK", "TERMINATION"};
    const Names limeTx{"NONE", "BAND1", "BAND2"}, usbRx{"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"};
    const Names miniRx{"NONE", "LNAH", "LNAL_NC", "LNAW"};
    // NG LMS7002M_SDRDevice.cpp 939-940 and 1057-1058.
    const Names ngTx{"None", "Band1", "Band2"}, ngRx{"None", "LNAH", "LNAL", "LNAW", "LB1", "LB2"};
    // A USRP's driver key is its type, and its hardware key the board's name: SoapyUHDDevice.cpp 42-60.
    const std::map<std::string, Model> models{
        {"b200", {F::B2xx, "b200", "B200", 1, {}, 61.44e6, {tx, rx}, {0, 0}, {89.75, 76}}},
        {"b210", {F::B2xx, "b200", "B210", 2, {}, 61.44e6, {tx, rx}, {0, 0}, {89.75, 76}}},
        {"n210", {F::N2xx, "usrp2", "N210r4", 1, {100e6}, 25e6, {tx, rx}, {0, 0}, {31.5, 31.5}}},
        {"x310", {F::Rfnoc, "x300", "X310", 2, {200e6, 184.32e6}, 200e6, {tx, rx}, {0, 0}, {31.5, 31.5}}},
        {"n310", {F::Rfnoc, "n3xx", "n310", 4, {125e6, 122.88e6, 153.6e6}, 153.6e6, {tx, n310Rx}, {0, 0}, {65, 75}}},
        {"x410", {F::Rfnoc, "x4xx", "x410", 4, {245.76e6, 250e6}, 250e6, {x410Tx, x410Rx}, {0, 0}, {60, 60}}},
        {"limesdr-usb", {F::Lime, "FX3", "LimeSDR-USB", 2, {}, 61.44e6, {limeTx, usbRx}, {-12, -12}, {64, 61}}},
        {"limesdr-mini", {F::Lime, "FT601", "LimeSDR-Mini", 1, {}, 30.72e6, {limeTx, miniRx}, {-12, -12}, {64, 61}}},
        {"limesuiteng", {F::LimeNg, "limesuiteng", "LimeSDR-USB", 2, {}, 61.44e6, {ngTx, ngRx}, {0, -12}, {52, 61}}},
    };
    // The names of drivers, and UHD's types.
    const std::map<std::string, std::string> aliases{
        {"uhd", "b210"}, {"lime", "limesdr-usb"}, {"usrp2", "n210"}, {"x300", "x310"}, {"n3xx", "n310"}, {"x4xx", "x410"},
    };
    const auto model = models.find(aliases.count(name) ? aliases.at(name) : name);
    if (model == models.end()) throw std::runtime_error("thptest: no mode named " + name);
    return model->second;
}

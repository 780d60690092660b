// The device args of the test module, and the radio models that it imitates.
#pragma once

#include <SoapySDR/Types.hpp>

#include <cmath>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using Names = std::vector<std::string>;

struct Model {
    bool lime;
    std::string driverKey, hardwareKey;
    size_t channels;
    double masterClockHz; // 0: follows the sample rate
    double maxRateHz;
    Names ports[2]; // by direction: TX, RX
    double minGainDb, maxGainDb[2];
};

inline Model modelNamed(const std::string &name) {
    const Names uhdTx{"TX/RX"}, uhdRx{"TX/RX", "RX2"}, limeTx{"NONE", "BAND1", "BAND2"};
    const Names usbRx{"NONE", "LNAH", "LNAL", "LNAW", "LB1", "LB2"};
    const Names miniRx{"NONE", "LNAH", "LNAL_NC", "LNAW"};
    const std::map<std::string, Model> models{
        {"b200", {false, "b200", "B200", 1, 0, 61.44e6, {uhdTx, uhdRx}, 0, {89.75, 76}}},
        {"b210", {false, "b200", "B210", 2, 0, 61.44e6, {uhdTx, uhdRx}, 0, {89.75, 76}}},
        {"n210", {false, "usrp2", "N210r4", 1, 100e6, 25e6, {uhdTx, uhdRx}, 0, {31.5, 31.5}}},
        {"x310", {false, "x300", "X310", 2, 200e6, 200e6, {uhdTx, uhdRx}, 0, {31.5, 31.5}}},
        {"limesdr-usb", {true, "FX3", "LimeSDR-USB", 2, 0, 61.44e6, {limeTx, usbRx}, -12, {64, 61}}},
        {"limesdr-mini", {true, "FT601", "LimeSDR-Mini", 1, 0, 30.72e6, {limeTx, miniRx}, -12, {64, 61}}},
    };
    if (!models.count(name)) throw std::runtime_error("thptest: no mode named " + name);
    return models.at(name);
}

// docs/radios.md describes each of these.
struct Options {
    Model model;
    static constexpr size_t MAX_CROSS_DELAY = 256;
    std::string air;
    std::vector<double> tapPowersDb, cfosHz{0}; // no taps: cables
    double doppler_hz = 0, snr_db = NAN, latency = 100e-6;
    double delay = 40, cross_delay = 0, gain = 0.5, coupling = 0.5, noise = 1e-3, antenna = 0;
    double seed = 1, fifo = 0.5, master_clock_rate = 0;
    double short_io = 0, stale_times = 0, overflow_every = 0, jump_every = 0, stall_every = 0;
    double late_every = 0, underflow_every = 0, tx_stall_after = 0, vanish_after = 0;
    double late_start = 0, calibration_fails = 0, no_reference = 0, no_clock = 0, chatter = 0;

    explicit Options(const SoapySDR::Kwargs &args) {
        const std::map<std::string, double *> numbers{
            {"delay", &delay}, {"cross_delay", &cross_delay}, {"gain", &gain}, {"coupling", &coupling},
            {"noise", &noise}, {"antenna", &antenna}, {"seed", &seed}, {"fifo", &fifo},
            {"master_clock_rate", &master_clock_rate}, {"short_io", &short_io}, {"stale_times", &stale_times},
            {"overflow_every", &overflow_every}, {"jump_every", &jump_every}, {"stall_every", &stall_every},
            {"late_every", &late_every}, {"underflow_every", &underflow_every},
            {"tx_stall_after", &tx_stall_after}, {"vanish_after", &vanish_after}, {"late_start", &late_start},
            {"calibration_fails", &calibration_fails}, {"no_reference", &no_reference}, {"no_clock", &no_clock},
            {"chatter", &chatter}, {"doppler_hz", &doppler_hz}, {"snr_db", &snr_db}, {"latency", &latency},
        };
        std::string mode = "uhd";
        size_t boards = 0;
        for (const auto &[key, value] : args) {
            if (key == "mode") mode = value;
            else if (key == "air") air = value;
            else if (key == "channel") tapPowersDb = profileNamed(value);
            else if (key == "cfo_hz") cfosHz = parseList(key, value);
            else if (key.rfind("addr", 0) == 0) boards++;
            else if (key == "clock_source" || key == "time_source") continue;
            else if (numbers.count(key)) *numbers.at(key) = parse(key, value);
            else if (!addedByLibrary(key)) throw std::runtime_error("thptest: no device arg named " + key);
        }
        model = modelNamed(mode == "uhd" ? "b210" : mode == "lime" ? "limesdr-usb" : mode);
        model.channels *= std::max(boards, size_t(1));
        if (antenna + model.channels > 8) throw std::runtime_error("thptest: the air has only 8 antennas");
        if (cross_delay > MAX_CROSS_DELAY) throw std::runtime_error("thptest: cross_delay is at most 256");
        // For antennas that each send -14 dBFS on 52 of 64 subcarriers.
        if (!std::isnan(snr_db)) noise = gain * std::sqrt(std::pow(10, (-14 - snr_db) / 10) * 64 / 52);
    }

    double cfoHz(size_t channel) const { return cfosHz[channel % cfosHz.size()]; }

private:
    static std::vector<double> profileNamed(const std::string &name) {
        if (name == "cables") return {};
        if (name == "flat") return {0};
        // The powers of ITU-R M.1225 Vehicular B.
        if (name == "vehicular-b") return {-2.5, 0, -12.8, -10, -25.2, -16};
        throw std::runtime_error("thptest: no channel named " + name);
    }

    static std::vector<double> parseList(const std::string &key, const std::string &text) {
        std::vector<double> values;
        std::istringstream items(text + "/");
        for (std::string item; std::getline(items, item, '/');) values.push_back(parse(key, item));
        return values;
    }

    static bool addedByLibrary(const std::string &key) {
        return key == "driver" || key == "label" || key == "serial" || key == "timeout" ||
               key.find("remote") != key.npos;
    }

    static double parse(const std::string &key, const std::string &text) {
        char *end = nullptr;
        const double value = std::strtod(text.c_str(), &end);
        if (text.empty() || *end || !(std::abs(value) <= 1e9) || (value < 0 && key != "cfo_hz"))
            throw std::runtime_error("thptest: " + key + " cannot be " + text);
        return value;
    }
};

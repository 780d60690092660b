// The device args of the test module. docs/test-module.md describes each.
#pragma once

#include "model.hpp"

#include <SoapySDR/Types.hpp>

#include <algorithm>
#include <cmath>
#include <sstream>

struct Options {
    static constexpr size_t MAX_CROSS_DELAY = 256;
    using List = std::vector<double>;

    Model model;
    size_t boards = 0;
    std::string air, end, clock_source, time_source;
    List tapPowersDb; // none: cables
    List cfo_hz{0}, tx_offset_hz{0}, dead_tx, dead_rx;
    double delay = 40, cross_delay = 0, gain = 0.5, coupling = 0.5, noise = 1e-3, antenna = 0, seed = 1;
    double doppler_hz = 0, snr_db = NAN, loss_db = NAN, latency = 100e-6, fifo = NAN, clock_ahead = 0;
    double master_clock_rate = 0, num_recv_frames = 16, num_send_frames = 16; // b200_impl.cpp 591-594
    double short_io = 0, stale_times = 0, overflow_every = 0, jump_every = 0, stall_every = 0, slow_host = 0;
    double late_every = 0, underflow_every = 0, tx_stall_after = 0, vanish_after = 0, late_start = 0;
    double calibration_fails = 0, no_reference = 0, reference_lost_after = 0, no_pps = 0, pps_late = 0;
    double no_clock = 0, no_images = 0, chatter = 0, rank_one = 0, leak = 10;

    explicit Options(const SoapySDR::Kwargs &args) : model(modelNamed(modeOf(args))) {
#define NAMED(name) {#name, &name}
        const std::map<std::string, double *> numbers{
            NAMED(delay), NAMED(cross_delay), NAMED(gain), NAMED(coupling), NAMED(noise), NAMED(antenna),
            NAMED(seed), NAMED(doppler_hz), NAMED(snr_db), NAMED(loss_db), NAMED(latency), NAMED(fifo),
            NAMED(clock_ahead), NAMED(master_clock_rate), NAMED(num_recv_frames), NAMED(num_send_frames),
            NAMED(short_io), NAMED(stale_times), NAMED(overflow_every), NAMED(jump_every), NAMED(stall_every),
            NAMED(slow_host), NAMED(late_every), NAMED(underflow_every), NAMED(tx_stall_after),
            NAMED(vanish_after), NAMED(late_start), NAMED(calibration_fails), NAMED(no_reference),
            NAMED(reference_lost_after), NAMED(no_pps), NAMED(pps_late), NAMED(no_clock), NAMED(no_images),
            NAMED(chatter), NAMED(rank_one), NAMED(leak),
        };
        const std::map<std::string, List *> lists{NAMED(cfo_hz), NAMED(tx_offset_hz), NAMED(dead_tx), NAMED(dead_rx)};
        const std::map<std::string, std::string *> texts{NAMED(air), NAMED(end), NAMED(clock_source), NAMED(time_source)};
#undef NAMED
        for (const auto &[key, value] : args) {
            if (numbers.count(key)) *numbers.at(key) = parse(key, value, 0);
            else if (lists.count(key)) *lists.at(key) = parseList(key, value);
            else if (texts.count(key)) *texts.at(key) = value;
            else if (key == "channel") tapPowersDb = profileNamed(value);
            else if (key.rfind("addr", 0) == 0) boards++;
            else if (!identifies(key)) throw std::runtime_error("thptest: no device arg named " + key);
        }
        boards = std::max(boards, size_t(1));
        model.channels *= boards;
        if (antenna + model.channels > 8) throw std::runtime_error("thptest: the air has only 8 antennas");
        if (!end.empty() && end != "base" && end != "user") throw std::runtime_error("thptest: end is base or user");
        if (!end.empty() && air.empty()) throw std::runtime_error("thptest: end needs an air file");
        if (cross_delay > MAX_CROSS_DELAY) throw std::runtime_error("thptest: cross_delay is at most 256");
        // For antennas that each send -14 dBFS on 52 of 64 subcarriers.
        if (!std::isnan(snr_db)) noise = gain * std::sqrt(std::pow(10, (-14 - snr_db) / 10) * 64 / 52);
    }

    // The users share a second file. In the first, only the base station writes.
    std::string sentAir() const { return end == "user" ? air + ".uplink" : air; }
    std::string heardAir() const { return end == "base" ? air + ".uplink" : air; }

    // A list that is shorter than the channels is repeated.
    static double ofChannel(const List &list, size_t channel) { return list[channel % list.size()]; }
    static bool lists(const List &list, size_t channel) { return std::count(list.begin(), list.end(), channel); }

private:
    static std::string modeOf(const SoapySDR::Kwargs &args) {
        const auto get = [&](const char *key) { return args.count(key) ? args.at(key) : ""; };
        for (const std::string &mode : {get("mode"), get("type"), get("driver")})
            if (!mode.empty() && mode != "thptest") return mode == "b200" && get("mode").empty() ? "b210" : mode;
        return "uhd";
    }

    static bool identifies(const std::string &key) {
        const Names keys{"driver", "mode", "type", "product", "label", "serial", "timeout"};
        return std::count(keys.begin(), keys.end(), key) || key.find("remote") != key.npos;
    }

    static List profileNamed(const std::string &name) {
        if (name == "cables") return {};
        if (name == "flat") return {0};
        // The powers of ITU-R M.1225 Vehicular B.
        if (name == "vehicular-b") return {-2.5, 0, -12.8, -10, -25.2, -16};
        throw std::runtime_error("thptest: no channel named " + name);
    }

    static List parseList(const std::string &key, const std::string &text) {
        List values;
        std::istringstream items(text + "/");
        for (std::string item; std::getline(items, item, '/');) values.push_back(parse(key, item, -1e9));
        return values;
    }

    static double parse(const std::string &key, const std::string &text, double least) {
        char *end = nullptr;
        const double value = std::strtod(text.c_str(), &end);
        if (text.empty() || *end || !(value >= least && value <= 1e9))
            throw std::runtime_error("thptest: " + key + " cannot be " + text);
        return value;
    }
};

// The state that a radio's settings and its two streams share. One mutex guards all of it.
#pragma once

#include "air.hpp"
#include "options.hpp"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Time.hpp>

#include <chrono>
#include <cstdio>
#include <memory>
#include <mutex>
#include <random>
#include <thread>

using Lock = std::unique_lock<std::mutex>;
constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;
constexpr long long SECOND_NS = 1'000'000'000;

inline long long hostNs() {
    return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

inline void sleepUnlocked(Lock &lock, long long ns) {
    lock.unlock();
    std::this_thread::sleep_for(std::chrono::nanoseconds(ns));
    lock.lock();
}

// One direction of the front end.
struct Side {
    double loHz = 1e9, digitalHz = 0, gainDb[Air::ANTENNAS] = {};
    double bandwidthHz = 0; // as it reads back
    std::string port[Air::ANTENNAS];
    std::vector<size_t> channels; // of the stream; empty if there is none
    size_t packetSamples = 2040;  // on a USRP
    size_t packetsInBatch = 1;    // that a LimeSDR's driver moves together
    bool active = false;
    long long tunedNs = 0;

    bool connected(size_t channel) const { return port[channel] != "NONE" && port[channel] != "None"; }
};

struct Board {
    const Options options;
    const Model &model = options.model;
    Air air{options.sentAir()};
    // What it hears, if that is not the air that it sends into.
    const std::unique_ptr<Air> farAir = options.end.empty() ? nullptr : std::make_unique<Air>(options.heardAir());
    std::mutex mutex;
    std::mt19937 random{unsigned(options.seed + 1000 * options.antenna)};
    Side sides[2];
    double rateHz = 1e6;
    bool twelveBitLink = false;
    // The first DC calibration runs before any stream exists: EttusResearch/uhd issue 892.
    bool dcCalibrated = model.family != Family::B2xx;
    const long long openedNs = hostNs();
    // The host time at which the radio's clock read 0.
    long long epochNs = openedNs - options.clock_ahead * SECOND_NS;
    bool boardAligned[Air::ANTENNAS] = {true}; // with board 0

    explicit Board(const SoapySDR::Kwargs &args) : options(args) {}

    // Ticks count samples of the host's clock, so they mean the same in every process.
    Ticks ticks(long long ns) const { return SoapySDR::timeNsToTicks(ns, rateHz); }
    Ticks now() const { return ticks(hostNs()); }
    Ticks samplesIn(double seconds) const { return std::llround(seconds * rateHz); }
    long long hostNsAt(Ticks time) const { return SoapySDR::ticksToTimeNs(time, rateHz); }
    Ticks latency() const { return samplesIn(options.latency); }
    Ticks fromStamp(long long ns) const { return ticks(ns) + ticks(epochNs); }
    long long toStamp(Ticks time) const { return SoapySDR::ticksToTimeNs(time - ticks(epochNs), rateHz); }

    // How much later than its timestamp a channel sends, because its board keeps another time.
    Ticks skew(size_t channel) const {
        const size_t board = channel * options.boards / model.channels;
        return boardAligned[board] ? 0 : board * samplesIn(0.003);
    }

    // LMS dataTypes.h; NG TRXLooper.cpp 335 and 810.
    size_t packetSamples(int direction) const {
        if (!model.lime()) return sides[direction].packetSamples;
        const size_t channels = std::max({sides[TX].channels.size(), sides[RX].channels.size(), size_t(1)});
        return (twelveBitLink ? 1360 : 1020) / channels;
    }
    size_t batchSamples(int direction) const { return sides[direction].packetsInBatch * packetSamples(direction); }

    // A B2xx's channels share a few USB frames of one packet each: b200_impl.cpp 591-594.
    Ticks fifoSamples(int direction) const {
        const double frames = direction == RX ? options.num_recv_frames : options.num_send_frames;
        if (std::isnan(options.fifo) && model.family == Family::B2xx)
            return frames * packetSamples(direction) / std::max(sides[direction].channels.size(), size_t(1));
        return std::min(samplesIn(std::isnan(options.fifo) ? 0.25 : options.fifo), Air::REACH);
    }

    // UHD's receive mixer turns the other way: pothosware/SoapyUHD issue 10.
    double digitalSign(int direction) const { return !model.lime() && direction == RX ? -1 : 1; }
    double centreHz(int direction) const {
        return sides[direction].loHz + digitalSign(direction) * sides[direction].digitalHz;
    }

    size_t shortened(size_t count) {
        return options.short_io && count > 1 && random() % 2 ? 1 + random() % count : count;
    }

    // UHD prints a letter for each fault, past SoapySDR's log: log.cpp 265-275.
    void printLetter(char letter) const {
        if (!model.lime() && !std::getenv("UHD_LOG_FASTPATH_DISABLE")) std::fprintf(stderr, "[%c]", letter);
    }

    bool hasPassed(double seconds) const { return seconds > 0 && hostNs() - openedNs > seconds * 1e9; }
    bool vanished() const { return hasPassed(options.vanish_after); }
    // An unplugged USRP throws. An unplugged LimeSDR only falls silent.
    void throwIfUnplugged() const {
        if (vanished() && !model.lime()) throw std::runtime_error("usb transfer status: LIBUSB_ERROR_NO_DEVICE");
    }
};

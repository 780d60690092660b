// The state that a radio's settings and its two streams share. One mutex guards all of it.
#pragma once

#include "air.hpp"
#include "options.hpp"

#include <SoapySDR/Constants.h>
#include <SoapySDR/Errors.h>
#include <SoapySDR/Time.hpp>

#include <chrono>
#include <mutex>
#include <random>
#include <thread>

using Lock = std::unique_lock<std::mutex>;
constexpr int TX = SOAPY_SDR_TX, RX = SOAPY_SDR_RX;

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
    double loHz = 1e9, digitalHz = 0, bandwidthHz = 0, gainDb[Air::ANTENNAS] = {};
    std::string port[Air::ANTENNAS];
    std::vector<size_t> channels; // of the stream; empty if there is none
    size_t packetSamples = 2040;
    bool active = false;
    long long tunedNs = 0;
};

struct Board {
    const Options options;
    const Model &model = options.model;
    Air air{options.air};
    std::mutex mutex;
    std::mt19937 random{unsigned(options.seed + 1000 * options.antenna)};
    Side sides[2];
    double rateHz = 1e6;
    bool twelveBitLink = false;
    bool dcCalibrated = model.driverKey != "b200";
    const long long openedNs = hostNs();
    long long epochNs = openedNs; // the host time at which the radio's clock read 0

    explicit Board(const SoapySDR::Kwargs &args) : options(args) {}

    // Ticks count samples of the host's clock, so they mean the same in every process.
    Ticks ticks(long long ns) const { return SoapySDR::timeNsToTicks(ns, rateHz); }
    Ticks now() const { return ticks(hostNs()); }
    Ticks samplesIn(double seconds) const { return std::llround(seconds * rateHz); }
    long long hostNsAt(Ticks time) const { return SoapySDR::ticksToTimeNs(time, rateHz); }
    Ticks latency() const { return samplesIn(options.latency); }
    Ticks fifoSamples() const { return std::min(samplesIn(options.fifo), Air::REACH); }
    Ticks fromStamp(long long ns) const { return ticks(ns) + ticks(epochNs); }
    long long toStamp(Ticks time) const { return SoapySDR::ticksToTimeNs(time - ticks(epochNs), rateHz); }

    size_t packetSamples(int direction) const {
        if (!model.lime) return sides[direction].packetSamples;
        const size_t channels = std::max({sides[TX].channels.size(), sides[RX].channels.size(), size_t(1)});
        return (twelveBitLink ? 1360 : 1020) / channels;
    }

    // UHD's receive mixer turns the other way.
    double digitalSign(int direction) const { return !model.lime && direction == RX ? -1 : 1; }
    double centreHz(int direction) const {
        return sides[direction].loHz + digitalSign(direction) * sides[direction].digitalHz;
    }

    size_t shortened(size_t count) {
        return options.short_io && count > 1 && random() % 2 ? 1 + random() % count : count;
    }

    bool hasPassed(double seconds) const { return seconds > 0 && hostNs() - openedNs > seconds * 1e9; }
    bool vanished() const { return hasPassed(options.vanish_after); }
    // An unplugged USRP throws. An unplugged LimeSDR only falls silent.
    void throwIfUnplugged() const {
        if (vanished() && !model.lime) throw std::runtime_error("usb transfer status: LIBUSB_ERROR_NO_DEVICE");
    }
};

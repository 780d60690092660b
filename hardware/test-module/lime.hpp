// A LimeSDR behind LimeSuite's SoapyLMS7. It lists no clock or time sources.
#pragma once

#include "streams.hpp"

class Lime : public Streams {
public:
    using Streams::Streams;

    Kwargs getHardwareInfo() const override { return {{"gatewareVersion", "test"}}; }

    RangeList getFrequencyRange(int, size_t) const override { return {{100e3, 3.8e9}}; }
    // The overall frequency leaves out a BB that the caller set: LMS lms7_device.cpp 1368-1380.
    double getFrequency(int d, size_t) const override { return side(d).loHz; }
    double getFrequency(int d, size_t, Text name) const override {
        return name == "RF" ? side(d).loHz : side(d).digitalHz;
    }
    // OFFSET is ignored. Directions tuned alike share the TX synthesiser: LMS lms7_device.cpp 1308-1316.
    void setFrequency(int d, size_t c, double hz, const Kwargs &) override {
        Lime::setFrequency(d, c, "RF", hz, {});
        sharesSynthesiser = side(TX).loHz == side(RX).loHz;
    }
    // RF by component skips that choice: LMS Settings.cpp 349-369.
    void setFrequency(int d, size_t c, Text name, double hz, const Kwargs &) override {
        Lock lock(board.mutex);
        if (name == "BB") return void(side(d).digitalHz = std::abs(hz) < getMasterClockRate() / 8 ? hz : 0);
        if (hz < 100e3 || hz > 3.8e9) throw std::runtime_error("setFrequency() failed");
        checked(c);
        side(d).loHz = hz;
        side(d).tunedNs = hostNs();
    }

    using Streams::listSensors;
    Names listSensors() const override { return {"clock_locked"}; }
    std::string readSensor(Text) const override { return "true"; }
    // The RX sensor reads the RX synthesiser even when it is off: LMS Settings.cpp 717-719; LMS7002M.cpp 2647-2653.
    std::string readSensor(int d, size_t, Text) const override {
        return truth(hasSettled(d) && !(d == RX && sharesSynthesiser));
    }

    // Four times the converters' rate, with the most oversampling that fits: LMS lms7_device.cpp 298-327.
    double getMasterClockRate() const override {
        double oversampling = 32;
        while (oversampling > 2 && 4 * oversampling * board.rateHz > 640e6) oversampling /= 2;
        return 4 * oversampling * board.rateHz;
    }
    RangeList getSampleRateRange(int, size_t) const override { return {{100e3, model.maxRateHz}}; }
    // The synthesiser is a little off, yet timestamps use the rate asked for: LMS Settings.cpp 463-471.
    double getSampleRate(int, size_t) const override { return board.rateHz * (1 + 1e-6); }
    void setSampleRate(int, size_t, double hz) override {
        if (hz < 100e3 || hz > model.maxRateHz) throw std::runtime_error("setSampleRate() failed");
        Lock lock(board.mutex);
        board.rateHz = hz;
    }

    RangeList getBandwidthRange(int d, size_t) const override { return {{d == TX ? 5e6 : 1.4001e6, 130e6}}; }
    void setBandwidth(int d, size_t c, double hz) override {
        if (hz < getBandwidthRange(d, c)[0].minimum()) throw std::runtime_error("setBandwidth() failed");
        side(d).bandwidthHz = hz;
    }

    // Every channel in turn, until one fails: LMS Settings.cpp 831-845.
    void writeSetting(Text key, Text value) override {
        for (size_t c = 0; key.rfind("CALIBRATE_", 0) == 0 && c < model.channels; c++)
            writeSetting(key == "CALIBRATE_TX" ? TX : RX, c, key, value);
    }
    // LMS Settings.cpp 981-999.
    void writeSetting(int d, size_t c, Text key, Text value) override {
        if (key.rfind("CALIBRATE", 0) != 0) return;
        if (options.calibration_fails || !side(d).connected(checked(c)) || std::stod(value) < 2.5e6)
            return calibrationFailed("MCU error 5 (Loopback signal weak: not connected/insufficient gain?)");
        if (d == RX) uncalibrated[c] = false;
    }

    // The stamp of the newest receive packet: LMS Streamer.cpp, GetHardwareTimestamp.
    bool hasHardwareTime(Text what) const override { return what.empty() && !options.no_clock; }
    long long getHardwareTime(Text what) const override {
        if (!what.empty()) throw std::invalid_argument("getHardwareTime(" + what + ") unknown argument");
        Lock lock(board.mutex);
        return side(RX).active ? std::max(0LL, board.toStamp(board.now() - board.packetSamples(RX))) : 0;
    }

    // A division of whole numbers, so 0 for one packet of two channels: LMS Streamer.cpp 268-277.
    size_t getStreamMTU(Stream *stream) const override {
        const Side &own = side(direction(stream));
        return own.packetsInBatch / own.channels.size() * own.channels.size() * board.packetSamples(RX);
    }

protected:
    virtual void calibrationFailed(Text message) { throw std::runtime_error(message); }

    void start(int d, bool timed, long long timeNs) {
        if (!side(TX).active && !side(RX).active) board.epochNs = hostNs();
        if (d == TX) transmitter.activate();
        else receiver.activate(timed, timeNs);
        side(d).active = true;
        // A spare channel, at its lowest gain, needs none.
        for (size_t c : side(d).channels)
            if (d == RX && uncalibrated[c] && side(d).gainDb[c] > model.minGainDb[d] && !options.calibration_fails)
                misuse("a receive channel was not calibrated");
    }

private:
    bool sharesSynthesiser = false, uncalibrated[2] = {true, true};

    void prepareStream(int d, size_t channels, const Kwargs &args) override {
        side(1 - d).active = false; // the driver does so for a new channel: LMS Streamer.cpp 215-221
        board.twelveBitLink = valueOf(args, "linkFormat") == "CS12";
        // LMS Streamer.cpp 235-243, but with at most 8 packets.
        const double latency = args.count("latency") ? std::stod(args.at("latency")) : 0.5;
        const double limit = (board.rateHz / 1e6 + 5) * latency * channels;
        for (size_t batch = 1; batch < limit && batch <= 8; batch *= 2) side(d).packetsInBatch = batch;
    }
    void activate(int d, bool timed, long long timeNs) override { start(d, timed, timeNs); }
    void deactivate(int d) override { side(d).active = false; }
};

// What the streams of all models share.
#pragma once

#include "front_end.hpp"
#include "receiver.hpp"
#include "transmitter.hpp"

#include <SoapySDR/Formats.hpp>

#include <iostream>

class Streams : public FrontEnd {
public:
    using FrontEnd::FrontEnd;
    using Stream = SoapySDR::Stream;

    Names getStreamFormats(int, size_t) const override { return {SOAPY_SDR_CF32}; }
    std::string getNativeStreamFormat(int, size_t, double &fullScale) const override {
        fullScale = 1;
        return SOAPY_SDR_CF32;
    }

    Stream *setupStream(int d, Text format, const std::vector<size_t> &asked, const Kwargs &args) override {
        Lock lock(board.mutex);
        const std::vector<size_t> channels = asked.empty() ? std::vector<size_t>{0} : asked;
        for (size_t channel : channels) checked(channel);
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("unsupported format " + format);
        if (!side(d).channels.empty()) throw std::runtime_error("only one stream for each direction");
        if (channels.size() > model.channels) throw std::runtime_error("too many channels");
        prepareStream(d, channels.size(), args);
        if (d == TX) claimAntennas(1 + *std::max_element(channels.begin(), channels.end()));
        side(d).channels = channels;
        return reinterpret_cast<Stream *>(&side(d));
    }

    void closeStream(Stream *stream) override {
        Lock lock(board.mutex);
        side(direction(stream)).active = false;
        side(direction(stream)).channels.clear();
    }

    int activateStream(Stream *stream, int flags, long long timeNs, size_t count) override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        if (count != 0 || (flags && options.no_clock)) return SOAPY_SDR_NOT_SUPPORTED;
        if (options.chatter) {
            std::printf("thptest chatter from printf\n");
            std::cout << "thptest chatter from cout" << std::endl;
            SoapySDR::log(SOAPY_SDR_WARNING, "thptest chatter from the log");
        }
        activate(direction(stream), flags & SOAPY_SDR_HAS_TIME, timeNs);
        return 0;
    }

    int deactivateStream(Stream *stream, int, long long) override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        deactivate(direction(stream));
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs, long us) override {
        Lock lock(board.mutex);
        return receiver.read(lock, buffers, count, flags, timeNs, timeoutUs(us));
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long timeNs,
                    long us) override {
        Lock lock(board.mutex);
        return transmitter.write(lock, buffers, count, flags, timeNs, timeoutUs(us));
    }

    int readStreamStatus(Stream *stream, size_t &, int &flags, long long &timeNs, long us) override {
        Lock lock(board.mutex);
        // SoapyUHDDevice.cpp, readStreamStatus.
        if (direction(stream) == RX && !model.lime()) return SOAPY_SDR_NOT_SUPPORTED;
        for (const long long deadlineNs = hostNs() + 1000LL * us;;) {
            const auto status = direction(stream) == TX ? transmitter.status() : Transmitter::Status{receiver.status()};
            flags = status.flags;
            timeNs = status.timeNs;
            if (status.code != SOAPY_SDR_TIMEOUT || hostNs() >= deadlineNs) return status.code;
            // LMS Streaming.cpp 524-527; NG Streaming.cpp 482-488.
            sleepUnlocked(lock, model.lime() ? 1000LL * us : 2'000'000);
        }
    }

protected:
    Receiver receiver{board};
    Transmitter transmitter{board};

    // These three are called with the lock held.
    virtual void prepareStream(int direction, size_t channels, const Kwargs &args) = 0;
    virtual void activate(int direction, bool timed, long long timeNs) = 0;
    virtual void deactivate(int direction) = 0;

    int direction(Stream *stream) const { return reinterpret_cast<Side *>(stream) == &side(TX) ? TX : RX; }

private:
    // LMS Streaming.cpp 401 and 473.
    long timeoutUs(long us) const { return model.family == Family::Lime ? us / 1000 * 1000 : us; }

    // The radio with antenna 0 comes first, and forgets an earlier transmitter. Users come in any order.
    void claimAntennas(size_t count) {
        const uint64_t first = options.antenna, known = first == 0 && options.end != "user" ? 0 : board.air.antennas().load();
        board.air.antennas() = std::max(known, first + count);
    }
};

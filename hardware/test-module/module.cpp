// A SoapySDR driver, "thptest", that behaves like a USRP or a LimeSDR. See docs/radios.md.
#include "front_end.hpp"
#include "receiver.hpp"
#include "transmitter.hpp"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <cstdio>
#include <iostream>

namespace {

class Radio : public FrontEnd {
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
        const auto is = [&](const char *key, const char *value) { return args.count(key) && args.at(key) == value; };
        const std::vector<size_t> channels = asked.empty() ? std::vector<size_t>{0} : asked;
        for (size_t channel : channels) checked(channel);
        if (format != SOAPY_SDR_CF32) throw std::runtime_error("unsupported format " + format);
        if (!side(d).channels.empty()) throw std::runtime_error("only one stream for each direction");
        if (channels.size() > model.channels) throw std::runtime_error("too many channels");
        if (model.driverKey == "b200") checkB2xx(channels.size(), side(1 - d).channels.size());
        if (model.lime) {
            side(1 - d).active = false;
            board.twelveBitLink = is("linkFormat", "CS12");
            zeroMtu = is("latency", "0") && channels.size() == 2;
        }
        if (d == TX) transmitter.dropsWholeBurst = is("underflow_policy", "next_burst") && obeysPolicy();
        if (d == RX && args.count("spp")) side(RX).packetSamples = std::clamp(std::stoi(args.at("spp")), 1, 2040);
        if (d == TX) claimAntennas(1 + *std::max_element(channels.begin(), channels.end()));
        side(d).channels = channels;
        return reinterpret_cast<Stream *>(&side(d));
    }

    void closeStream(Stream *stream) override {
        Lock lock(board.mutex);
        side(direction(stream)).active = false;
        side(direction(stream)).channels.clear();
    }

    size_t getStreamMTU(Stream *stream) const override { return zeroMtu ? 0 : board.packetSamples(direction(stream)); }

    int activateStream(Stream *stream, int flags, long long timeNs, size_t count) override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        if (count != 0 || (flags && board.options.no_clock)) return SOAPY_SDR_NOT_SUPPORTED;
        if (board.options.chatter) {
            std::printf("thptest chatter from printf\n");
            std::cout << "thptest chatter from cout" << std::endl;
            SoapySDR::log(SOAPY_SDR_WARNING, "thptest chatter from the log");
        }
        if (model.lime && !side(TX).active && !side(RX).active) board.epochNs = hostNs();
        if (direction(stream) == TX) transmitter.activate();
        else receiver.activate(flags & SOAPY_SDR_HAS_TIME, timeNs);
        side(direction(stream)).active = true;
        return 0;
    }

    int deactivateStream(Stream *stream, int, long long) override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        side(direction(stream)).active = false;
        return 0;
    }

    int readStream(Stream *, void *const *buffers, size_t count, int &flags, long long &timeNs, long us) override {
        Lock lock(board.mutex);
        return receiver.read(lock, buffers, count, flags, timeNs, timeout(us));
    }

    int writeStream(Stream *, const void *const *buffers, size_t count, int &flags, long long timeNs,
                    long us) override {
        Lock lock(board.mutex);
        return transmitter.write(lock, buffers, count, flags, timeNs, timeout(us));
    }

    int readStreamStatus(Stream *stream, size_t &, int &flags, long long &, long us) override {
        Lock lock(board.mutex);
        if (direction(stream) == RX && !model.lime) return SOAPY_SDR_NOT_SUPPORTED;
        for (const long long deadlineNs = hostNs() + 1000LL * us;;) {
            const auto status = direction(stream) == TX ? transmitter.status() : Transmitter::Status{receiver.status(), 0};
            flags = status.flags;
            if (status.code != SOAPY_SDR_TIMEOUT || hostNs() >= deadlineNs) return status.code;
            sleepUnlocked(lock, model.lime ? 1000LL * us : 2'000'000);
        }
    }

    bool hasHardwareTime(Text what) const override { return what.empty() && !board.options.no_clock; }
    long long getHardwareTime(Text) const override {
        Lock lock(board.mutex);
        board.throwIfUnplugged();
        if (!model.lime) return board.toStamp(board.now());
        // The stamp of the newest receive packet.
        return side(RX).active ? std::max(0LL, board.toStamp(board.now() - board.packetSamples(RX))) : 0;
    }

private:
    Receiver receiver{board};
    Transmitter transmitter{board};
    bool zeroMtu = false;

    int direction(Stream *stream) const { return reinterpret_cast<Side *>(stream) == &side(TX) ? TX : RX; }
    long timeout(long us) const { return model.lime ? us / 1000 * 1000 : us; }
    bool obeysPolicy() const { return !model.lime && model.driverKey != "x300"; }

    // The radio with antenna 0 comes first, and forgets an earlier transmitter.
    void claimAntennas(size_t count) {
        const uint64_t first = board.options.antenna, known = first == 0 ? 0 : board.air.antennas().load();
        board.air.antennas() = std::max(known, first + count);
    }

    void checkB2xx(size_t channels, size_t opposite) {
        if (channels + opposite == 3) throw std::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX are not possible");
        if (channels < 2) return;
        if (getMasterClockRate() > 30.72e6) throw std::runtime_error("master clock rate too high for 2 channels");
        board.epochNs = hostNs(); // entering MIMO rewrites the time
    }
};

// The result repeats the args, so that different args are different radios.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    SoapySDR::Kwargs found = args;
    found["label"] = "thp-sdr test radio";
    found.emplace("serial", "0");
    return {found};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new Radio(args); }

const SoapySDR::Registry registration("thptest", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace

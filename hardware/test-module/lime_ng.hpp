// Where a LimeSDR behind LimeSuiteNG differs from one behind LimeSuite.
#pragma once

#include "lime.hpp"

class LimeNg : public Lime {
public:
    using Lime::Lime;
    using Lime::getFrequency;
    using Lime::setFrequency;

    // Setting RF by component works, and then throws: NG Settings.cpp 400-417.
    void setFrequency(int d, size_t c, Text name, double hz, const Kwargs &args) override {
        Lime::setFrequency(d, c, name, hz, args);
        if (name != "BB") throw std::runtime_error("Soapy_limesuiteng::setFrequency(" + name + ") unknown name");
    }
    // The receiver's BB is negated on the way in, but not on the way out: NG Settings.cpp 413 and 430.
    double getFrequency(int d, size_t c, Text name) const override {
        return Lime::getFrequency(d, c, name) * (d == RX && name == "BB" ? -1 : 1);
    }

    // NG Streaming.cpp 204.
    size_t getStreamMTU(Stream *) const override { return 8 * board.packetSamples(RX); }

    // Closing either stream frees the queues of both: NG Streaming.cpp 218-219; TRXLooper.cpp 701 and 1197.
    void closeStream(Stream *stream) override {
        tornDown = true;
        Lime::closeStream(stream);
    }
    int readStream(Stream *stream, void *const *buffers, size_t count, int &flags, long long &timeNs, long us) override {
        crashIfTornDown();
        return Lime::readStream(stream, buffers, count, flags, timeNs, us);
    }
    int writeStream(Stream *stream, const void *const *buffers, size_t count, int &flags, long long timeNs,
                    long us) override {
        crashIfTornDown();
        return Lime::writeStream(stream, buffers, count, flags, timeNs, us);
    }

private:
    std::atomic<bool> tornDown{false};

    void crashIfTornDown() const {
        if (!tornDown) return;
        std::fputs("thptest: LimeSuiteNG would crash here: a stream was used after the other was closed\n", stderr);
        std::abort();
    }

    // The result is dropped: NG Settings.cpp 995 and 1004.
    void calibrationFailed(Text message) override { SoapySDR::log(SOAPY_SDR_ERROR, message); }

    // `latency` is not read, and the transmitter gathers 8 packets: NG Streaming.cpp 179-193; TRXLooper.cpp 820.
    void prepareStream(int, size_t, const Kwargs &args) override {
        if (side(RX).active) throw std::runtime_error("Soapy_limesuiteng::setupStream() failed: busy");
        board.twelveBitLink = valueOf(args, "linkFormat") == "CS12";
        side(TX).packetsInBatch = 8;
    }

    // Both directions start and stop as one: NG Streaming.cpp 235-236 and 266-280.
    void activate(int, bool, long long) override {
        if (side(RX).active) return;
        start(RX, false, 0);
        start(TX, false, 0);
    }
    void deactivate(int) override { side(TX).active = side(RX).active = false; }
};

// A USRP behind UHD and SoapyUHD: tuning, the master clock, filters and streams.
#pragma once

#include "usrp_time.hpp"

class Usrp : public UsrpTime {
public:
    explicit Usrp(const Kwargs &args) : UsrpTime(args) {
        const auto &clocks = model.masterClocksHz;
        if (!clocks.empty() && fixedClockHz() != 0 && !std::count(clocks.begin(), clocks.end(), fixedClockHz()))
            throw std::runtime_error("invalid master_clock_rate");
        side(TX).active = true; // activating it does nothing: SoapyUHDDevice.cpp 244 and 266
        if (!isB2xx()) side(TX).bandwidthHz = side(RX).bandwidthHz = getBandwidthRange(TX, 0)[0].maximum();
    }

    Kwargs getHardwareInfo() const override { return {{"mboard_id", model.hardwareKey}}; }

    RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    double getFrequency(int d, size_t) const override { return board.centreHz(d); }
    double getFrequency(int d, size_t, Text name) const override {
        return name == "RF" ? side(d).loHz : side(d).digitalHz;
    }
    // The digital mixer makes up for whatever the LO could not do: multi_usrp.cpp, tune_xx_subdev_and_dsp.
    void setFrequency(int d, size_t c, double hz, const Kwargs &args) override {
        setFrequency(d, c, "RF", hz + (args.count("OFFSET") ? std::stod(args.at("OFFSET")) : 0), {});
        setFrequency(d, c, "BB", (hz - side(d).loHz) * board.digitalSign(d), {});
    }
    void setFrequency(int d, size_t c, Text name, double hz, const Kwargs &) override {
        Lock lock(board.mutex);
        if (name == "BB") return void(side(d).digitalHz = std::clamp(hz, -clockHz() / 2, clockHz() / 2));
        // A B2xx redoes its DC calibration on a long retune, and gets it right once the stream exists.
        if (d == RX && !side(RX).channels.empty() && std::abs(hz - side(d).loHz) > 200e6) board.dcCalibrated = true;
        const Range range = getFrequencyRange(d, checked(c))[0];
        side(d).loHz = std::clamp(hz, range.minimum(), range.maximum());
        side(d).tunedNs = hostNs();
    }
    std::string readSensor(int d, size_t, Text) const override { return truth(hasSettled(d)); }

    double getMasterClockRate() const override { return clockHz(); }
    // A B2xx lists only what its present master clock can do.
    RangeList getSampleRateRange(int, size_t) const override { return {{100e3, isB2xx() ? clockHz() : model.maxRateHz}}; }
    double getSampleRate(int, size_t) const override { return board.rateHz; }
    // Another rate is taken with only a warning: multi_usrp.cpp, do_samp_rate_warning_message.
    void setSampleRate(int, size_t, double hz) override {
        Lock lock(board.mutex);
        board.rateHz = std::clamp(hz, 10e3, model.maxRateHz);
        if (const double fixedHz = fixedClockHz())
            board.rateHz = fixedHz / std::max(1.0, std::round(fixedHz / board.rateHz));
        if (board.rateHz != hz) SoapySDR::log(SOAPY_SDR_WARNING, "The hardware does not support the requested rate");
    }

    // Only a B2xx and an N310 can change it: magnesium_constants.hpp 16-20; zbx_dboard.cpp 148-154.
    RangeList getBandwidthRange(int, size_t) const override {
        if (isB2xx()) return {{200e3, 56e6}};
        return {model.driverKey == "n3xx" ? Range(20e6, 100e6) : Range(160e6, 160e6)};
    }
    void setBandwidth(int d, size_t, double hz) override {
        // magnesium_radio_control.cpp 361-434.
        if (model.driverKey == "n3xx" && hz != side(d).bandwidthHz) misuse("a daughterboard was re-initialised");
        if (isB2xx() || model.driverKey == "n3xx") side(d).bandwidthHz = hz;
        filterWasReset[d] = false;
    }

    size_t getStreamMTU(Stream *stream) const override { return board.packetSamples(direction(stream)); }

private:
    size_t streamChannels = 1;
    bool filterWasReset[2] = {};

    bool isB2xx() const { return model.family == Family::B2xx; }
    double fixedClockHz() const {
        return options.master_clock_rate > 0 || isB2xx() ? options.master_clock_rate : model.masterClocksHz[0];
    }

    // A B2xx takes the highest power of two times the rate, but 1 in place of 2: ad936x_manager.cpp 173-177.
    double clockHz() const {
        if (fixedClockHz() > 0) return fixedClockHz();
        double multiple = 1;
        while (2 * multiple * board.rateHz * streamChannels <= 61.44e6) multiple *= 2;
        return board.rateHz * (multiple == 2 ? 1 : multiple);
    }

    void prepareStream(int d, size_t channels, const Kwargs &args) override {
        if (isB2xx()) prepareB2xx(channels, side(1 - d).channels.size());
        // b200_io_impl.cpp 436; rx_streamer_impl.hpp 92.
        if (d == RX && args.count("spp")) side(RX).packetSamples = std::clamp(std::stoi(args.at("spp")), 1, 2040);
        // Only the older cores read it: tx_vita_core_3000.cpp 74; radio_tx_core.v 106.
        if (d == TX) transmitter.dropsWholeBurst = model.family != Family::Rfnoc && valueOf(args, "underflow_policy") == "next_burst";
    }

    void prepareB2xx(size_t channels, size_t opposite) {
        // b200_impl.cpp 1464.
        if (channels + opposite == 3) throw std::runtime_error("b200: 2 RX 1 TX and 1 RX 2 TX are not possible");
        // A new automatic clock resets both filters, whose read-back stays: b200_io_impl.cpp 533; ad9361_device.cpp 1926.
        const double beforeHz = clockHz();
        streamChannels = channels;
        for (int d : {TX, RX}) filterWasReset[d] |= clockHz() != beforeHz && side(d).bandwidthHz > 0;
        if (clockHz() * channels > 61.44e6) throw std::runtime_error("master clock rate too high for 2 channels");
        // Entering MIMO rewrites the time: b200_impl.cpp 1475-1478.
        if (channels == 2 && opposite == 0) board.epochNs += 150'000;
    }

    void activate(int d, bool timed, long long timeNs) override {
        if (filterWasReset[d]) misuse("the filter is not what it reads back as");
        if (std::abs(side(d).digitalHz) + 0.4 * board.rateHz > clockHz() / 2) misuse("the LO offset folds the band");
        if (d == TX) return;
        // super_recv_packet_handler.hpp and rfnoc_rx_streamer.cpp, issue_stream_cmd.
        if (!timed && side(RX).channels.size() > 1)
            throw std::runtime_error("stream now on multiple channels in a single streamer will fail to time align");
        receiver.activate(timed, timeNs);
        side(RX).active = true;
    }

    void deactivate(int d) override { side(d).active = d == TX; }
};

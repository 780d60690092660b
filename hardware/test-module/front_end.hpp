// The settings half of the device: identity, ports, gains, tuning, rates, clocks and sensors.
#pragma once

#include "board.hpp"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>

class FrontEnd : public SoapySDR::Device {
public:
    using Kwargs = SoapySDR::Kwargs;
    using RangeList = SoapySDR::RangeList;
    using Text = const std::string &;

    explicit FrontEnd(const Kwargs &args) : board(args) {
        for (int d : {TX, RX}) std::fill_n(side(d).port, Air::ANTENNAS, model.ports[d][0]);
    }

    std::string getDriverKey() const override { return model.driverKey; }
    std::string getHardwareKey() const override { return model.hardwareKey; }
    Kwargs getHardwareInfo() const override { return {{model.lime ? "gatewareVersion" : "mboard_id", "test"}}; }
    size_t getNumChannels(int) const override { return model.channels; }
    bool getFullDuplex(int, size_t) const override { return true; }

    Names listAntennas(int d, size_t) const override { return model.ports[d]; }
    std::string getAntenna(int d, size_t c) const override { return side(d).port[checked(c)]; }
    void setAntenna(int d, size_t c, Text name) override {
        if (!std::count(model.ports[d].begin(), model.ports[d].end(), name))
            throw std::runtime_error("unknown antenna name " + name);
        Lock lock(board.mutex);
        side(d).port[checked(c)] = name;
    }

    SoapySDR::Range getGainRange(int d, size_t) const override { return {model.minGainDb, model.maxGainDb[d]}; }
    double getGain(int d, size_t c) const override { return side(d).gainDb[checked(c)]; }
    void setGain(int d, size_t c, double db) override {
        side(d).gainDb[checked(c)] = std::clamp(std::round(db), model.minGainDb, model.maxGainDb[d]);
    }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    RangeList getFrequencyRange(int, size_t) const override {
        return {model.lime ? SoapySDR::Range(100e3, 3.8e9) : SoapySDR::Range(70e6, 6e9)};
    }
    double getFrequency(int d, size_t) const override { return board.centreHz(d); }
    double getFrequency(int d, size_t, Text name) const override {
        return name == "RF" ? side(d).loHz : side(d).digitalHz;
    }
    void setFrequency(int d, size_t c, double hz, const Kwargs &args) override {
        const double offsetHz = !model.lime && args.count("OFFSET") ? std::stod(args.at("OFFSET")) : 0;
        setFrequency(d, c, "RF", hz + offsetHz, {});
        setFrequency(d, c, "BB", -offsetHz * board.digitalSign(d), {});
    }
    void setFrequency(int d, size_t c, Text name, double hz, const Kwargs &) override {
        Lock lock(board.mutex);
        if (name == "BB") return void(side(d).digitalHz = hz);
        // A B2xx redoes its DC calibration on a long retune, and gets it right once the stream exists.
        if (d == RX && !side(RX).channels.empty() && std::abs(hz - side(d).loHz) > 200e6) board.dcCalibrated = true;
        const SoapySDR::Range range = getFrequencyRange(d, checked(c))[0];
        side(d).loHz = std::clamp(hz, range.minimum(), range.maximum());
        side(d).tunedNs = hostNs();
    }

    double getMasterClockRate() const override {
        if (fixedClockHz() > 0) return fixedClockHz();
        double clockHz = board.rateHz;
        while (2 * clockHz <= 30.72e6) clockHz *= 2;
        return clockHz;
    }
    // A B2xx lists only what its present master clock can do.
    RangeList getSampleRateRange(int, size_t) const override {
        return {{100e3, model.driverKey == "b200" ? getMasterClockRate() : model.maxRateHz}};
    }
    // A LimeSDR's synthesiser is a little off, yet its timestamps use the rate that was asked for.
    double getSampleRate(int, size_t) const override { return board.rateHz * (model.lime ? 1 + 1e-6 : 1); }
    void setSampleRate(int, size_t, double hz) override {
        if (model.lime && (hz < 100e3 || hz > model.maxRateHz)) throw std::runtime_error("setSampleRate() failed");
        Lock lock(board.mutex);
        board.rateHz = std::clamp(hz, 10e3, model.maxRateHz);
        if (const double clockHz = fixedClockHz())
            board.rateHz = clockHz / std::max(1.0, std::round(clockHz / board.rateHz));
        if (board.rateHz != hz) SoapySDR::log(SOAPY_SDR_WARNING, "The hardware does not support the requested rate");
    }

    RangeList getBandwidthRange(int d, size_t) const override {
        return {model.lime ? SoapySDR::Range(d == TX ? 5e6 : 1.4e6, 130e6) : SoapySDR::Range(200e3, 56e6)};
    }
    double getBandwidth(int d, size_t) const override { return side(d).bandwidthHz; }
    void setBandwidth(int d, size_t c, double hz) override {
        if (model.lime && hz < getBandwidthRange(d, c)[0].minimum()) throw std::runtime_error("setBandwidth() failed");
        side(d).bandwidthHz = hz;
    }

    Names listClockSources() const override { return {"internal", "external"}; }
    std::string getClockSource() const override { return clockSource; }
    void setClockSource(Text name) override { clockSource = name; }
    Names listTimeSources() const override { return model.lime ? Names{} : Names{"none", "internal", "external"}; }
    std::string getTimeSource() const override { return timeSource; }
    void setTimeSource(Text name) override { timeSource = name; }

    Names listSensors() const override { return {model.lime ? "clock_locked" : "ref_locked"}; }
    std::string readSensor(Text) const override { return board.options.no_reference ? "false" : "true"; }
    Names listSensors(int, size_t) const override { return {"lo_locked"}; }
    std::string readSensor(int d, size_t, Text) const override {
        return hostNs() - side(d).tunedNs > 10'000'000 ? "true" : "false";
    }

    void writeSetting(Text key, Text value) override {
        if (!model.lime || key.rfind("CALIBRATE_", 0) != 0) return;
        if (board.options.calibration_fails || std::stod(value) < 2.5e6)
            throw std::runtime_error("MCU error 5 (Loopback signal weak: not connected/insufficient gain?)");
        calibrations[key] = value;
    }
    std::string readSetting(Text key) const override { return calibrations.count(key) ? calibrations.at(key) : ""; }

protected:
    mutable Board board;
    const Model &model = board.model;

    Side &side(int direction) const { return board.sides[direction]; }
    size_t checked(size_t channel) const {
        if (channel >= model.channels) throw std::out_of_range("no channel " + std::to_string(channel));
        return channel;
    }

private:
    std::string clockSource = "internal", timeSource = "none";
    Kwargs calibrations;

    double fixedClockHz() const {
        return board.options.master_clock_rate > 0 ? board.options.master_clock_rate : model.masterClockHz;
    }
};

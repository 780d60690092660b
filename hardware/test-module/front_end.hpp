// The settings that all models share: identity, ports and gains.
#pragma once

#include "board.hpp"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>

class FrontEnd : public SoapySDR::Device {
public:
    using Kwargs = SoapySDR::Kwargs;
    using Range = SoapySDR::Range;
    using RangeList = SoapySDR::RangeList;
    using Text = const std::string &;

    explicit FrontEnd(const Kwargs &args) : board(args) {
        for (int d : {TX, RX}) std::fill_n(side(d).port, Air::ANTENNAS, model.ports[d][0]);
    }

    std::string getDriverKey() const override { return model.driverKey; }
    std::string getHardwareKey() const override { return model.hardwareKey; }
    size_t getNumChannels(int) const override { return model.channels; }
    bool getFullDuplex(int, size_t) const override { return true; }

    // Names must match in case too: LMS Settings.cpp 161; NG Settings.cpp 169.
    Names listAntennas(int d, size_t) const override { return model.ports[d]; }
    std::string getAntenna(int d, size_t c) const override { return side(d).port[checked(c)]; }
    void setAntenna(int d, size_t c, Text name) override {
        if (!std::count(model.ports[d].begin(), model.ports[d].end(), name))
            throw std::runtime_error("unknown antenna name " + name);
        Lock lock(board.mutex);
        side(d).port[checked(c)] = name;
    }

    Range getGainRange(int d, size_t) const override { return {model.minGainDb[d], model.maxGainDb[d]}; }
    double getGain(int d, size_t c) const override { return side(d).gainDb[checked(c)]; }
    void setGain(int d, size_t c, double db) override {
        Lock lock(board.mutex);
        side(d).gainDb[checked(c)] = std::clamp(std::round(db), model.minGainDb[d], model.maxGainDb[d]);
    }

    Names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    double getBandwidth(int d, size_t) const override { return side(d).bandwidthHz; }
    Names listSensors(int, size_t) const override { return {"lo_locked"}; }

protected:
    mutable Board board;
    const Model &model = board.model;
    const Options &options = board.options;

    Side &side(int direction) const { return board.sides[direction]; }
    size_t checked(size_t channel) const {
        if (channel >= model.channels) throw std::out_of_range("no channel " + std::to_string(channel));
        return channel;
    }

    static std::string truth(bool value) { return value ? "true" : "false"; }
    static std::string valueOf(const Kwargs &args, Text key) { return args.count(key) ? args.at(key) : ""; }
    bool hasSettled(int direction) const { return hostNs() - side(direction).tunedNs > 10'000'000; }

    // For what a radio would put up with in silence, but at a cost. Tests look for this line.
    static void misuse(Text what) { SoapySDR::log(SOAPY_SDR_WARNING, "thptest misuse: " + what); }
};

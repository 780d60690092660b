// From the air to one radio's receive channels: delay, cross-coupling, carrier offset and noise.
#pragma once

#include "board.hpp"

class Propagation {
public:
    static constexpr size_t MAX_SAMPLES = 2048;

    explicit Propagation(Board &board) : board(board), noise(NOISE_STARTS + MAX_SAMPLES) {
        std::normal_distribution<float> normal;
        const float scale = board.options.noise / std::sqrt(2.0);
        for (Sample &sample : noise) sample = scale * Sample(normal(board.random), normal(board.random));
    }

    void render(size_t channel, Ticks time, Sample *out, size_t count) {
        const Options &options = board.options;
        const size_t antenna = size_t(options.antenna) + channel;
        board.air.read(antenna % 2, time - Ticks(options.delay), direct, count);
        board.air.read(1 - antenna % 2, time - Ticks(options.delay + options.cross_delay), crossed, count);

        const double offsetHz = board.air.carrierHz() - board.centreHz(RX) + options.cfo_hz;
        const double turns = offsetHz / board.rateHz;
        const bool heard = std::abs(turns) < 0.5 && board.sides[RX].port[channel] != "NONE";
        const double phase = 2 * M_PI * std::fmod(turns * (time - board.ticks(board.openedNs)), 1.0);
        std::complex<double> carrier = std::polar(heard ? options.gain : 0.0, phase);
        const std::complex<double> step = std::polar(1.0, 2 * M_PI * turns);
        const Sample coupling = std::polar(float(options.coupling), 1.0f + antenna);
        const Sample *hiss = &noise[board.random() % NOISE_STARTS];
        const float dc = board.dcCalibrated ? 0 : 0.7f;

        for (size_t k = 0; k < count; k++, carrier *= step) {
            const Sample y = Sample(carrier) * (direct[k] + coupling * crossed[k]) + hiss[k] + dc;
            out[k] = {std::clamp(y.real(), -1.0f, 1.0f), std::clamp(y.imag(), -1.0f, 1.0f)};
        }
    }

private:
    // Noise is cut from a table at random places: drawing it afresh would cost more than the modem.
    static constexpr size_t NOISE_STARTS = 1 << 17;
    Board &board;
    std::vector<Sample> noise;
    Sample direct[MAX_SAMPLES], crossed[MAX_SAMPLES];
};

// The taps from every transmit antenna to one receive antenna: Rayleigh, with Jakes' spectrum.
#pragma once

#include "air.hpp"

#include <array>
#include <random>
#include <vector>

class Fading {
public:
    static constexpr size_t MAX_TAPS = 6;
    using Taps = std::array<Sample, Air::ANTENNAS * MAX_TAPS>; // of antenna s at s * MAX_TAPS

    // `powersDb` are those of taps one sample apart. Each antenna pair gets a mean power gain of 1.
    Fading(const std::vector<double> &powersDb, double dopplerHz, unsigned seed, unsigned antenna)
        : knotsPerSecond(KNOTS_PER_CYCLE * dopplerHz) {
        std::seed_seq seeds{seed, antenna};
        std::mt19937 random(seeds);
        std::uniform_real_distribution<double> turn(0, 2 * M_PI);
        double total = 0;
        for (double db : powersDb) total += std::pow(10, db / 10);
        for (size_t s = 0; s < Air::ANTENNAS; s++)
            for (size_t k = 0; k < powersDb.size(); k++) {
                const double amplitude = std::sqrt(std::pow(10, powersDb[k] / 10) / total / RAYS);
                // Clarke's model: equal rays, one from each sector of a half circle, in random phases.
                for (size_t ray = 0; ray < RAYS; ray++) {
                    const double arrival = (M_PI * ray + turn(random) / 2) / RAYS;
                    const double radiansPerKnot = 2 * M_PI * std::cos(arrival) / KNOTS_PER_CYCLE;
                    rays.push_back({s * MAX_TAPS + k, amplitude, turn(random), radiansPerKnot});
                }
            }
    }

    // The rays are summed only at knots. Between them a straight line is right to -66 dB.
    Taps at(double seconds) {
        const double position = seconds * knotsPerSecond;
        if (const long long wanted = std::floor(position); wanted != knot) {
            before = wanted == knot + 1 ? after : sum(wanted);
            after = sum(wanted + 1);
            knot = wanted;
        }
        Taps taps;
        const float share = position - knot;
        for (size_t k = 0; k < taps.size(); k++) taps[k] = before[k] + share * (after[k] - before[k]);
        return taps;
    }

private:
    static constexpr size_t RAYS = 16;
    static constexpr double KNOTS_PER_CYCLE = 100;
    struct Ray { size_t tap; double amplitude, phase, radiansPerKnot; };
    const double knotsPerSecond;
    std::vector<Ray> rays;
    long long knot = INT64_MIN;
    Taps before, after;

    Taps sum(long long at) const {
        Taps taps{};
        for (const Ray &ray : rays) taps[ray.tap] += Sample(std::polar(ray.amplitude, ray.phase + ray.radiansPerKnot * at));
        return taps;
    }
};

// liquid-dsp's OFDM modem on 1500-byte frames: 64 subcarriers, 64-QAM, CRC-32, no code.
//   liquid make FILE FRAMES   writes the frames back to back
//   liquid tx FRAMES          makes them and prints the number of samples
//   liquid rx FILE            prints the number of sound frames
#include <complex.h>
#include <liquid/liquid.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { SUBCARRIERS = 64, PREFIX = 16, TAPER = 0, PAYLOAD_BYTES = 1500, CHUNK = 8192 };

static long transmit(long frames, FILE *out) {
    ofdmflexframegenprops_s props = {LIQUID_CRC_32, LIQUID_FEC_NONE, LIQUID_FEC_NONE, LIQUID_MODEM_QAM64};
    ofdmflexframegen generator = ofdmflexframegen_create(SUBCARRIERS, PREFIX, TAPER, NULL, &props);
    unsigned char header[8] = {0}, payload[PAYLOAD_BYTES];
    float complex symbol[SUBCARRIERS + PREFIX];
    for (int i = 0; i < PAYLOAD_BYTES; i++) payload[i] = rand();
    long samples = 0;
    for (long frame = 0; frame < frames; frame++) {
        payload[frame % PAYLOAD_BYTES]++;
        ofdmflexframegen_assemble(generator, header, payload, PAYLOAD_BYTES);
        for (int is_last = 0; !is_last; samples += SUBCARRIERS + PREFIX) {
            is_last = ofdmflexframegen_write(generator, symbol, SUBCARRIERS + PREFIX);
            if (out) fwrite(symbol, sizeof symbol, 1, out);
        }
    }
    ofdmflexframegen_destroy(generator);
    return samples;
}

static int count(unsigned char *header, int header_ok, unsigned char *payload, unsigned length, int payload_ok,
                 framesyncstats_s stats, void *sound_frames) {
    *(long *)sound_frames += header_ok && payload_ok;
    return 0;
}

static long receive(FILE *in) {
    long sound_frames = 0;
    ofdmflexframesync receiver = ofdmflexframesync_create(SUBCARRIERS, PREFIX, TAPER, NULL, count, &sound_frames);
    static float complex chunk[CHUNK];
    for (size_t length; (length = fread(chunk, sizeof *chunk, CHUNK, in));)
        ofdmflexframesync_execute(receiver, chunk, length);
    ofdmflexframesync_destroy(receiver);
    return sound_frames;
}

int main(int argc, char **argv) {
    if (argc == 3 && !strcmp(argv[1], "tx")) return printf("%ld\n", transmit(atol(argv[2]), NULL)) < 0;
    int makes = argc == 4 && !strcmp(argv[1], "make");
    if (!makes && (argc != 3 || strcmp(argv[1], "rx"))) return fputs("see the top of liquid.c\n", stderr), 2;
    FILE *file = fopen(argv[2], makes ? "wb" : "rb");
    if (!file) return perror(argv[2]), 2;
    printf("%ld\n", makes ? transmit(atol(argv[3]), file) : receive(file));
    return fclose(file) != 0;
}

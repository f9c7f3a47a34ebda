/* Decodes standard input: example wavelet|beat-wavelet WIDTH
 * For each packet it writes its number, the packets missing before it, its length and its samples,
 * all as 32-bit integers in the machine's byte order.
 * SPDX-License-Identifier: Apache-2.0 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "nanoecg_decoder.h"

static nanoecg_decoder decoder;

int main(int count, char **words) {
    uint8_t bytes[61];
    size_t size, at;
    int is_beat = count == 3 && strcmp(words[1], "beat-wavelet") == 0;
    if (count != 3 || !nanoecg_init(&decoder, is_beat ? NANOECG_BEAT_WAVELET : NANOECG_WAVELET, atoi(words[2]))) {
        fputs("usage: example wavelet|beat-wavelet WIDTH < capture\n", stderr);
        return 2;
    }
    while ((size = fread(bytes, 1, sizeof bytes, stdin)) > 0) {
        for (at = 0; at < size;) {
            nanoecg_packet packet;
            at += nanoecg_feed(&decoder, bytes + at, size - at, &packet);
            if (packet.count > 0) {
                int32_t head[3];
                head[0] = packet.sequence, head[1] = packet.missing, head[2] = packet.count;
                fwrite(head, sizeof head, 1, stdout);
                fwrite(packet.samples, sizeof *packet.samples, (size_t)packet.count, stdout);
            }
        }
    }
    return 0;
}

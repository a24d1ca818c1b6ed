/* Calls the C model for each line of standard input, and prints the return code and the outputs.
 *
 * Each buffer has just the size that the call needs, so that a sanitizer sees any overrun. It
 * starts full of ones, so that a refused call can be seen to write nothing.
 */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "spinal_model.h"

static int32_t number(void)
{
    int32_t value;
    if (scanf("%" SCNd32, &value) != 1)
        exit(3);
    return value;
}

static void print(int32_t value)
{
    printf(" %" PRId32, value);
}

static void *buffer(int32_t count, size_t size)
{
    size_t bytes = (size_t)count * size;
    return memset(malloc(bytes), 0xff, bytes);
}

/* A bad count must be refused before any buffer is touched, so it gets a buffer of one entry. */
static int32_t usable(int32_t count)
{
    return count >= 0 && count <= SPINAL_MODEL_MAX_SYMBOLS ? count : 1;
}

static void encode(void)
{
    int32_t length = number(), first = number(), count = number(), given = number();
    uint8_t *payload = buffer(given, 1);
    uint16_t *labels = buffer(usable(count), sizeof *labels);
    for (int32_t at = 0; at < given; at++)
        payload[at] = (uint8_t)number();
    print(spinal_model_encode(payload, length, first, count, labels));
    for (int32_t at = 0; at < usable(count); at++)
        print(labels[at]);
    free(payload);
    free(labels);
}

static void decode(void)
{
    int32_t length = number(), count = number(), given = number();
    spinal_model_workspace *workspace = buffer(1, sizeof *workspace);
    spinal_model_attempt attempt = {-1, -1, -1};
    int16_t *samples = buffer(given, sizeof *samples);
    uint8_t *weights = buffer(given, 1), *payload = buffer(usable(length), 1);
    for (int32_t at = 0; at < given; at++) {
        samples[at] = (int16_t)number();
        weights[at] = (uint8_t)number();
    }
    print(spinal_model_decode(workspace, length, samples, weights, count, payload, &attempt));
    print(attempt.crc_holds);
    print(attempt.cost);
    print(attempt.rank);
    for (int32_t at = 0; at < usable(length); at++)
        print(payload[at]);
    free(workspace);
    free(samples);
    free(weights);
    free(payload);
}

/* Passes a null for each pointer in turn. */
static void nulls(void)
{
    static spinal_model_workspace workspace;
    spinal_model_attempt attempt;
    uint8_t byte = 0, weight = 0;
    uint16_t label;
    int16_t sample = 0;
    print(spinal_model_point(0, NULL));
    print(spinal_model_encode(NULL, 1, 0, 1, &label));
    print(spinal_model_encode(&byte, 1, 0, 1, NULL));
    for (int32_t which = 0; which < 5; which++)
        print(spinal_model_decode(which == 0 ? NULL : &workspace, 1,
                                  which == 1 ? NULL : &sample, which == 2 ? NULL : &weight,
                                  1, which == 3 ? NULL : &byte, which == 4 ? NULL : &attempt));
}

int main(void)
{
    char name[16];
    while (scanf("%15s", name) == 1) {
        if (!strcmp(name, "levels")) {
            print(spinal_model_levels(number()));
        } else if (!strcmp(name, "symbols_after")) {
            int32_t length = number();
            print(spinal_model_symbols_after(length, number()));
        } else if (!strcmp(name, "point")) {
            int16_t point = -1;
            print(spinal_model_point(number(), &point));
            print(point);
        } else if (!strcmp(name, "encode")) {
            encode();
        } else if (!strcmp(name, "decode")) {
            decode();
        } else if (!strcmp(name, "nulls")) {
            nulls();
        } else {
            return 3;
        }
        printf("\n");
    }
    return 0;
}

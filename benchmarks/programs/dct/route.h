/* One way to take the 2-D DCT of 8 leads by 64 samples. Each .c file here is a program of its own. */
#ifndef ROUTE_H
#define ROUTE_H

#include <stdint.h>

#define LEADS 8
#define WIDTH 64

/* `block` is [lead][sample], within 2048 either way. benchmarks/dct_peers.py knows each result's layout. */
void transform(const int16_t *block, void *coefficients);

#endif

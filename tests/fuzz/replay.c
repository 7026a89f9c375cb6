/* Stands in for libFuzzer, so that any compiler can run a harness on the files that are named. */
#include "fuzz.h"

int main(int count, char **names)
{
    static uint8_t bytes[1 << 16];
    for (int i = 1; i < count; i++) {
        FILE *file = fopen(names[i], "rb");
        CHECK(file != NULL);
        const size_t size = fread(bytes, 1, sizeof bytes, file);
        CHECK(feof(file) && fclose(file) == 0);
        uint8_t *input = copied(bytes, size);
        (void)fprintf(stderr, "%s\n", names[i]);
        LLVMFuzzerTestOneInput(input, size);
        free(input);
    }
    return 0;
}

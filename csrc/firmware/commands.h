/* What the host can ask of the device. */
#ifndef CARDIORIG_COMMANDS_H
#define CARDIORIG_COMMANDS_H

#include "../kernels/wire.h"
#include "acquisition.h"
#include "meter.h"

#define CR_PROTOCOL_VERSION 1
#define CR_MAX_PAYLOAD 244

enum {
    CR_COMMAND_CONNECT = 1,
    CR_COMMAND_IDENTIFY = 2,
    CR_COMMAND_WRITE = 3,
    CR_COMMAND_READ = 4,
    CR_COMMAND_RUN_STAGE = 5,
    CR_COMMAND_OPEN = 6,
    CR_COMMAND_SEGMENT = 7,
    CR_COMMAND_PULL = 8,
    CR_COMMAND_CLOSE = 9,
    CR_COMMAND_MEASURE = 10,
    CR_COMMAND_ACQUIRE = 11,
    CR_COMMAND_STOP = 12,
    CR_COMMAND_STATUS = 13,
    CR_COMMAND_REWIND = 14,
    CR_COMMAND_AUDIT = 15 /* answered by the link itself */
};

/* Set the first three members, and the rest to 0. */
typedef struct {
    cr_board board;
    const char *build_id, *compiler;
    cr_encoder *encoder; /* of the open stream, at the top of the board's memory; or NULL */
    size_t reserved;     /* the bytes that it takes there */
    bool draining;       /* output waits to be pulled, and still needs the buffer */
    cr_header header;    /* of the open stream, without its fields */
    bool fed;            /* the host has given it a segment, so its time cannot start from 0 */
    bool acquiring;
    bool unacknowledged;    /* an acquired segment is out, and the host has not yet asked for the next */
    uint32_t last_progress; /* the period of the last reply to a pull */
    cr_span span;           /* of the acquired segment that is going out or unacknowledged */
    cr_acquisition acquisition;
    cr_meter meter;
} cr_device;

typedef struct {
    uint8_t *bytes; /* room for CR_MAX_PAYLOAD */
    size_t size;
} cr_reply;

/* The device's own work: take in acquired samples, and start on a segment once it is whole. */
void cr_device_poll(cr_device *device);

/* Call this before cr_device_execute. While it returns true, poll and ask again. */
bool cr_device_must_wait(cr_device *device, uint8_t command);

cr_status cr_device_execute(cr_device *device, uint8_t command, cr_cursor *request, cr_reply *reply);

#endif

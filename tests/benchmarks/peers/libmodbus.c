// `libmodbus serve PORT` is a bare server. `libmodbus read PORT SECONDS` prints its reads of 32 registers a second.
#include <modbus/modbus.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec / 1e9;
}

static int serve(modbus_t *link) {
    modbus_mapping_t *registers = modbus_mapping_new(0, 0, 2000, 0);
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];
    int listener = modbus_tcp_listen(link, 1), length;
    while (modbus_tcp_accept(link, &listener) >= 0) {
        while ((length = modbus_receive(link, request)) > 0) modbus_reply(link, request, length, registers);
        modbus_close(link);
    }
    return 1;
}

static int read_for(modbus_t *link, double seconds) {
    uint16_t words[32];
    long count = 0;
    modbus_set_slave(link, 1);
    if (modbus_connect(link)) return 1;
    double start = now();
    for (; now() - start < seconds; count++)
        if (modbus_read_registers(link, 1000, 32, words) != 32) return 1;
    printf("%f\n", count / (now() - start));
    return 0;
}

int main(int argc, char **argv) {
    modbus_t *link = modbus_new_tcp("127.0.0.1", atoi(argv[2]));
    return strcmp(argv[1], "serve") ? read_for(link, atof(argv[3])) : serve(link);
}

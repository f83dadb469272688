/* Describe, take a lease, drive, read telemetry and e-stop: client ENDPOINT VEHICLE
 * Build: cc client.c -o client -lzmq -lmsgpackc */

#include <msgpack.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

static void *requests;
static const char *vehicle;
static msgpack_sbuffer request;
static msgpack_packer packer;
static msgpack_unpacked body; /* It points into `frame`, so both last until the next receive. */
static zmq_msg_t frame;
static double now; /* The gateway's clock, as of its last reply. */

static void fail(const char *what) {
    fprintf(stderr, "%s\n", what);
    exit(1);
}

static msgpack_object field(msgpack_object map, const char *name) {
    for (uint32_t at = 0; map.type == MSGPACK_OBJECT_MAP && at < map.via.map.size; at++) {
        msgpack_object_str key = map.via.map.ptr[at].key.via.str;
        if (key.size == strlen(name) && !memcmp(key.ptr, name, key.size))
            return map.via.map.ptr[at].val;
    }
    return (msgpack_object){.type = MSGPACK_OBJECT_NIL};
}

static char *copy(msgpack_object text) { return strndup(text.via.str.ptr, text.via.str.size); }

static void *open_socket(void *context, int type, const char *endpoint) {
    void *socket = zmq_socket(context, type);
    zmq_setsockopt(socket, ZMQ_LINGER, &(int){0}, sizeof(int));
    zmq_setsockopt(socket, ZMQ_RCVTIMEO, &(int){10000}, sizeof(int));
    if (zmq_connect(socket, endpoint)) fail("that is not an endpoint");
    return socket;
}

static msgpack_object receive(void *socket) {
    if (zmq_msg_recv(&frame, socket, 0) < 0) fail("no answer from the gateway");
    if (msgpack_unpack_next(&body, zmq_msg_data(&frame), zmq_msg_size(&frame), NULL) <= 0)
        fail("the gateway's message is not msgpack");
    return body.data;
}

static void put(const char *text) { msgpack_pack_str_with_body(&packer, text, strlen(text)); }

static void put_pair(const char *name, const char *value) {
    put(name);
    put(value);
}

/* Starts a request, to which `more` pairs are still to be added. */
static void begin(const char *op, const char *for_vehicle, int more) {
    msgpack_sbuffer_clear(&request);
    msgpack_pack_map(&packer, 1 + !!for_vehicle + more);
    put_pair("op", op);
    if (for_vehicle) put_pair("vehicle", for_vehicle);
}

static msgpack_object ask(void) {
    zmq_send(requests, request.data, request.size, 0);
    msgpack_object reply = receive(requests);
    if (!field(reply, "ok").via.boolean) fail(copy(field(field(reply, "error"), "message")));
    now = field(reply, "now").via.f64;
    return field(reply, "result");
}

static void drive(const char *lease, double forward) {
    begin("command", vehicle, 4);
    put_pair("lease", lease);
    put_pair("name", "drive");
    put("expires"); /* Refuses this command if it arrives late. */
    msgpack_pack_double(&packer, now + 1);
    put("args");
    msgpack_pack_map(&packer, 1);
    put("forward");
    msgpack_pack_double(&packer, forward);
    ask();
}

int main(int argc, char **argv) {
    if (argc != 3) fail("usage: client ENDPOINT VEHICLE");
    vehicle = argv[2];
    msgpack_packer_init(&packer, &request, msgpack_sbuffer_write);
    zmq_msg_init(&frame);
    void *context = zmq_ctx_new();
    requests = open_socket(context, ZMQ_REQ, argv[1]);

    begin("hello", NULL, 0);
    void *events = open_socket(context, ZMQ_SUB, copy(field(ask(), "events")));
    char topic[256];
    snprintf(topic, sizeof topic, "%s/telemetry/", vehicle);
    zmq_setsockopt(events, ZMQ_SUBSCRIBE, topic, strlen(topic));

    begin("describe", vehicle, 0);
    msgpack_object_map commands = field(ask(), "commands").via.map;
    for (uint32_t at = 0; at < commands.size; at++)
        printf("%s (%s)\n", copy(commands.ptr[at].key), copy(field(commands.ptr[at].val, "kind")));

    begin("acquire", vehicle, 2);
    put_pair("client", "c example");
    put("expires");
    msgpack_pack_double(&packer, now + 1);
    const char *lease = copy(field(ask(), "lease"));
    for (int count = 0; count < 10; count++) { /* A setpoint expires unless it is repeated. */
        drive(lease, 0.4);
        usleep(100000);
    }

    if (zmq_msg_recv(&frame, events, 0) < 0) fail("no telemetry came");
    printf("%.*s ", (int)zmq_msg_size(&frame), (char *)zmq_msg_data(&frame));
    msgpack_object_print(stdout, field(receive(events), "data"));

    begin("estop", vehicle, 1);
    put_pair("reason", "the example has ended");
    bool written = field(field(field(ask(), "vehicles"), vehicle), "written").via.boolean;
    printf("\ne-stop written: %s\n", written ? "true" : "false");

    begin("release", vehicle, 1);
    put_pair("lease", lease);
    ask();
    return 0;
}

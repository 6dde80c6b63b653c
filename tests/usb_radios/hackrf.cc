// SPDX-License-Identifier: GPL-3.0-or-later
// As much of libhackrf as SoapyHackRF calls.
#include "antenna.h"

#include <libhackrf/hackrf.h>

#include <atomic>
#include <cstring>
#include <deque>
#include <utility>

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name):
// the library's
struct hackrf_device
{
    std::atomic<double> frequency_hz = 0;
    double rate_hz = 10e6;
    std::atomic<bool> is_streaming = false;
    std::thread stream;
};

namespace {

constexpr std::size_t transfer_bytes = 262144;
constexpr std::size_t transfers = 4;
/// In which the driver's queue fills, once a signal has begun
constexpr std::chrono::milliseconds head_start{400};

using Bytes = std::vector<std::uint8_t>;

bool is_silence(const Bytes& bytes)
{
    return std::all_of(bytes.begin(), bytes.end(), [](std::uint8_t byte) { return byte == 0; });
}

void call(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context, Bytes& bytes)
{
    hackrf_transfer transfer{device,         bytes.data(), transfer_bytes,
                             transfer_bytes, context,      context};
    callback(&transfer);
}

/// What is still under way when the stream stops is lost.
void transmit(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    std::ofstream air(variable("ANTENNA_FILE", ""), std::ios::binary);
    const bool is_heard = device->frequency_hz == std::stod(variable("ANTENNA_HZ", "0"));
    const int stall = std::stoi(variable("ANTENNA_STALL", "-1"));
    const Pace pace(device->rate_hz, transfer_bytes);
    std::deque<Bytes> under_way(transfers - 1, Bytes(transfer_bytes));
    bool was_silent = true;
    for (int sent = 0; device->is_streaming; ++sent) {
        Bytes& bytes = under_way.emplace_back(transfer_bytes);
        call(device, callback, context, bytes);
        if (sent == stall) {
            for (Bytes lost = bytes; !is_silence(lost);) {
                call(device, callback, context, lost);
            }
        }
        pace.wait();
        if (std::exchange(was_silent, is_silence(bytes)) && !was_silent && Pace::is_eased()) {
            std::this_thread::sleep_for(head_start);
        }
        air.write(reinterpret_cast<const char*>(under_way.front().data()),
                  is_heard ? transfer_bytes : 0);
        air.flush();
        under_way.pop_front();
    }
}

void receive(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    Listener listener;
    Bytes bytes(transfer_bytes);
    for (const Pace pace(device->rate_hz, transfer_bytes); device->is_streaming;) {
        pace.wait();
        listener.hear(bytes, device->frequency_hz, device->rate_hz);
        call(device, callback, context, bytes);
    }
}

} // namespace

hackrf_device_list_t* hackrf_device_list()
{
    static hackrf_device_list_t list{nullptr, nullptr, nullptr, 1, nullptr, 0};
    return &list;
}

void hackrf_device_list_free(hackrf_device_list_t* /*list*/) {}

int hackrf_open_by_serial(const char* /*serial*/, hackrf_device** device)
{
    *device = new hackrf_device;
    return 0;
}

int hackrf_device_list_open(hackrf_device_list_t* /*list*/, int /*index*/, hackrf_device** device)
{
    return hackrf_open_by_serial(nullptr, device);
}

int hackrf_close(hackrf_device* device)
{
    hackrf_stop_tx(device);
    delete device;
    return 0;
}

int hackrf_board_id_read(hackrf_device* /*device*/, std::uint8_t* value)
{
    *value = BOARD_ID_JAWBREAKER + 1;
    return 0;
}

int hackrf_version_string_read(hackrf_device* /*device*/, char* version, std::uint8_t length)
{
    std::strncpy(version, "stand-in", length);
    return 0;
}

int hackrf_board_partid_serialno_read(hackrf_device* /*device*/, read_partid_serialno_t* numbers)
{
    *numbers = {{1, 2}, {0, 0, 0, 1}};
    return 0;
}

int hackrf_si5351c_read(hackrf_device* /*device*/, std::uint16_t /*number*/, std::uint16_t* value)
{
    *value = 0;
    return 0;
}

int hackrf_set_freq(hackrf_device* device, std::uint64_t frequency_hz)
{
    device->frequency_hz = static_cast<double>(frequency_hz);
    return 0;
}

int hackrf_set_sample_rate(hackrf_device* device, double rate_hz)
{
    device->rate_hz = rate_hz;
    return 0;
}

int hackrf_start_tx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    device->is_streaming = true;
    device->stream = std::thread(transmit, device, callback, context);
    return 0;
}

int hackrf_start_rx(hackrf_device* device, hackrf_sample_block_cb_fn callback, void* context)
{
    device->is_streaming = true;
    device->stream = std::thread(receive, device, callback, context);
    return 0;
}

int hackrf_stop_tx(hackrf_device* device)
{
    if (device->is_streaming.exchange(false)) {
        device->stream.join();
    }
    return 0;
}

int hackrf_stop_rx(hackrf_device* device)
{
    return hackrf_stop_tx(device);
}

int hackrf_is_streaming(hackrf_device* device)
{
    return device->is_streaming ? HACKRF_TRUE : HACKRF_ERROR_STREAMING_STOPPED;
}

int hackrf_init()
{
    return 0;
}

int hackrf_exit()
{
    return 0;
}

int hackrf_set_amp_enable(hackrf_device* /*device*/, std::uint8_t /*value*/)
{
    return 0;
}

int hackrf_set_antenna_enable(hackrf_device* /*device*/, std::uint8_t /*value*/)
{
    return 0;
}

int hackrf_set_baseband_filter_bandwidth(hackrf_device* /*device*/, std::uint32_t /*value*/)
{
    return 0;
}

int hackrf_set_lna_gain(hackrf_device* /*device*/, std::uint32_t /*value*/)
{
    return 0;
}

int hackrf_set_txvga_gain(hackrf_device* /*device*/, std::uint32_t /*value*/)
{
    return 0;
}

int hackrf_set_vga_gain(hackrf_device* /*device*/, std::uint32_t /*value*/)
{
    return 0;
}

// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

// SPDX-License-Identifier: GPL-3.0-or-later
// As much of librtlsdr as SoapyRTLSDR calls, with an R820T tuner.
#include "antenna.h"

#include <rtl-sdr.h>

#include <array>
#include <atomic>
#include <cstring>

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name):
// the library's
struct rtlsdr_dev
{
    std::atomic<std::uint32_t> frequency_hz = 0;
    std::uint32_t rate_hz = 2048000;
    int gain_tenths_db = 0;
    std::atomic<bool> is_cancelled = false;
};

std::uint32_t rtlsdr_get_device_count()
{
    return 1;
}

const char* rtlsdr_get_device_name(std::uint32_t /*index*/)
{
    return "stand-in";
}

int rtlsdr_get_device_usb_strings(std::uint32_t /*index*/, char* maker, char* product, char* serial)
{
    for (char* const text : {maker, product, serial}) {
        std::memcpy(text, "1", 2);
    }
    return 0;
}

int rtlsdr_open(rtlsdr_dev_t** device, std::uint32_t /*index*/)
{
    *device = new rtlsdr_dev;
    return 0;
}

int rtlsdr_close(rtlsdr_dev_t* device)
{
    delete device;
    return 0;
}

rtlsdr_tuner rtlsdr_get_tuner_type(rtlsdr_dev_t* /*device*/)
{
    return RTLSDR_TUNER_R820T;
}

int rtlsdr_get_tuner_gains(rtlsdr_dev_t* /*device*/, int* gains)
{
    constexpr std::array tenths_db{0, 144, 297, 496};
    if (gains != nullptr) {
        std::copy(tenths_db.begin(), tenths_db.end(), gains);
    }
    return tenths_db.size();
}

int rtlsdr_set_tuner_gain(rtlsdr_dev_t* device, int tenths_db)
{
    device->gain_tenths_db = tenths_db;
    return 0;
}

int rtlsdr_get_tuner_gain(rtlsdr_dev_t* device)
{
    return device->gain_tenths_db;
}

int rtlsdr_set_center_freq(rtlsdr_dev_t* device, std::uint32_t frequency_hz)
{
    device->frequency_hz = frequency_hz;
    return 0;
}

std::uint32_t rtlsdr_get_center_freq(rtlsdr_dev_t* device)
{
    return device->frequency_hz;
}

int rtlsdr_set_sample_rate(rtlsdr_dev_t* device, std::uint32_t rate_hz)
{
    device->rate_hz = rate_hz;
    return 0;
}

std::uint32_t rtlsdr_get_sample_rate(rtlsdr_dev_t* device)
{
    return device->rate_hz;
}

int rtlsdr_read_async(rtlsdr_dev_t* device,
                      rtlsdr_read_async_cb_t callback,
                      void* context,
                      std::uint32_t /*transfers*/,
                      std::uint32_t transfer_bytes)
{
    Listener listener;
    std::vector<std::uint8_t> bytes(transfer_bytes);
    for (const Pace pace(device->rate_hz, transfer_bytes); !device->is_cancelled.exchange(false);) {
        pace.wait();
        listener.hear(bytes, device->frequency_hz, device->rate_hz);
        for (std::uint8_t& byte : bytes) { // its zero is in the middle
            byte ^= 0x80U;
        }
        callback(bytes.data(), transfer_bytes, context);
    }
    return 0;
}

int rtlsdr_cancel_async(rtlsdr_dev_t* device)
{
    device->is_cancelled = true;
    return 0;
}

int rtlsdr_get_index_by_serial(const char* /*serial*/)
{
    return 0;
}

int rtlsdr_get_freq_correction(rtlsdr_dev_t* /*device*/)
{
    return 0;
}

int rtlsdr_reset_buffer(rtlsdr_dev_t* /*device*/)
{
    return 0;
}

int rtlsdr_set_tuner_bandwidth(rtlsdr_dev_t* /*device*/, std::uint32_t /*hertz*/)
{
    return 0;
}

int rtlsdr_set_tuner_if_gain(rtlsdr_dev_t* /*device*/, int /*stage*/, int /*gain*/)
{
    return 0;
}

int rtlsdr_set_agc_mode(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_bias_tee(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_direct_sampling(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_freq_correction(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_offset_tuning(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_testmode(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

int rtlsdr_set_tuner_gain_mode(rtlsdr_dev_t* /*device*/, int /*value*/)
{
    return 0;
}

// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)

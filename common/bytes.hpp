#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace ramify {

using Bytes = std::span<const std::uint8_t>;
using MutableBytes = std::span<std::uint8_t>;

/// Reads big-endian fields from input of any length. A read past the end gives zeros and clears
/// `ok()` for good, so a parser can read a whole header and check once.
class ByteReader {
public:
    explicit ByteReader(Bytes input) : rest_(input) {}

    /// The next `count` bytes, or none.
    Bytes take(std::size_t count) {
        if (count > rest_.size()) {
            ok_ = false;
            return rest_ = {};
        }
        const Bytes taken = rest_.first(count);
        rest_ = rest_.subspan(count);
        return taken;
    }

    std::uint8_t u8() { return number<std::uint8_t>(); }
    std::uint16_t u16() { return number<std::uint16_t>(); }
    std::uint32_t u32() { return number<std::uint32_t>(); }
    std::uint64_t u64() { return number<std::uint64_t>(); }

    Bytes rest() const { return rest_; }
    bool ok() const { return ok_; }

private:
    template <class T>
    T number() {
        T value = 0;
        for (const std::uint8_t byte : take(sizeof(T))) {
            value = static_cast<T>(value << 8U | byte);
        }
        return value;
    }

    Bytes rest_;
    bool ok_ = true;
};

/// Writes big-endian fields into a buffer. A write that does not fit is left out, like all after
/// it, and clears `ok()`.
class ByteWriter {
public:
    explicit ByteWriter(MutableBytes output) : output_(output) {}

    ByteWriter& bytes(Bytes data) {
        ok_ = ok_ && data.size() <= output_.size() - size_;
        if (ok_) {
            std::ranges::copy(data, output_.subspan(size_).begin());
            size_ += data.size();
        }
        return *this;
    }

    ByteWriter& u8(std::uint8_t value) { return bytes({&value, 1}); }
    ByteWriter& u16(std::uint16_t value) { return u8(value >> 8U).u8(value & 0xffU); }
    ByteWriter& u32(std::uint32_t value) { return u16(value >> 16U).u16(value & 0xffffU); }

    MutableBytes written() const { return output_.first(size_); }
    bool ok() const { return ok_; }

private:
    MutableBytes output_;
    std::size_t size_ = 0;
    bool ok_ = true;
};

}  // namespace ramify

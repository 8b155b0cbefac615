#include <barrier>
#include <set>
#include <thread>

#include <gtest/gtest.h>

#include "dataplane/tables/station_table.hpp"

namespace ramify::test {
namespace {

constexpr StationTable::Tenths long_ageing{3000};

WireMac station_number(std::uint64_t number) {
    return wire_mac(MacAddress::from_bits(0x0200'0000'0000 + number));
}

bool learn_station(StationTable& table, std::uint64_t number, PortNumber port) {
    const WireMac mac = station_number(number);
    return table.refresh(mac, table.home_of(mac), port, {}) ||
           table.add(mac, table.home_of(mac), port, {});
}

std::optional<PortNumber> port_of_station(const StationTable& table, std::uint64_t number) {
    return table.find(station_number(number), table.home_of(station_number(number)), {},
                      long_ageing);
}

TEST(StationTable, HoldsExactlyItsCapacityHoweverOftenHalfAreReplaced) {
    constexpr std::uint64_t capacity = 16'384;
    StationTable table(capacity, FlowHasher(7));
    std::uint64_t next = 0;
    for (std::uint8_t round = 0; round < 8; ++round) {
        while (learn_station(table, next, PortNumber(next % 2))) {
            ++next;
        }
        ASSERT_EQ(table.size(), capacity);
        table.forget_if({},
                        [&](const auto& station) { return index_of(station.port) == round % 2U; });
        std::size_t found = 0;
        for (std::uint64_t number = 0; number < next; ++number) {
            found += port_of_station(table, number) == PortNumber(number % 2) ? 1 : 0;
        }
        ASSERT_EQ(found, table.size());
    }
}

TEST(StationTable, TwoWorkersThatLearnAndMoveTheSameStationsLeaveOneOfEach) {
    constexpr std::uint64_t stations = 30;
    StationTable table(stations + 2, FlowHasher(7));
    std::size_t faults = 0;
    std::barrier checked(2, [&]() noexcept {
        std::set<WireMac> distinct;
        const std::size_t size = table.size();
        const std::size_t held = table.forget_if({}, [&](const auto& station) {
            distinct.insert(station.mac);
            return true;
        });
        faults += held == size && distinct.size() == size && table.size() == 0 ? 0 : 1;
    });
    const auto work = [&](PortNumber port) {
        for (int round = 0; round < 200; ++round) {
            for (std::uint64_t i = 0; i < 40 * stations; ++i) {
                learn_station(table, i % stations, port);
                if (i % 7 == index_of(port)) {  // As ageing does, which opens earlier slots.
                    table.forget(station_number((i + 3) % stations));
                }
            }
            checked.arrive_and_wait();
        }
    };
    std::jthread other(work, PortNumber{1});
    work(PortNumber{2});
    other.join();
    EXPECT_EQ(faults, 0);
}

}  // namespace
}  // namespace ramify::test

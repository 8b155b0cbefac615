// Two real workers forward while the tables change under them.
#include <random>

#include "dataplane/pipeline/worker.hpp"
#include "tests/support/rig.hpp"

namespace ramify::test {
namespace {

constexpr std::size_t flow_count = 16;  // A flow's worker is its number's lowest bit.
constexpr std::size_t worker_count = 2;

std::string group_of(std::size_t flow) {
    return fmt::format("232.1.1.{}", flow);
}

Datagram multicast_packet(std::size_t flow) {
    return datagram("10.0.0.2", group_of(flow), 0, flow < 8 ? 46 : 900);
}

/// The upper half come out of a tunnel.
Datagram unicast_packet(std::size_t flow) {
    const Datagram packet = datagram("10.0.0.2", fmt::format("20.1.1.{}", flow));
    return flow < 8 ? packet
                    : packet.wrapped({TunnelKind::ipip, address("10.0.0.9"), address("10.0.0.8")});
}

/// Its copy for 20.1.1.FLOW is the one that counts.
Datagram reunite_packet(std::size_t flow) {
    return udp_datagram(endpoint("10.0.0.2:5000"), endpoint(fmt::format("30.1.1.{}:6000", flow)),
                        Octets(flow < 8 ? 18 : 900));
}

/// Makes numbered packets without end, and checks the numbers of the untagged ones that it is sent.
class StreamPort : public Port {
public:
    StreamPort(std::size_t index, const BufferPool& pool, Datagram (*packet_of)(std::size_t))
        : pool_(pool) {
        // With one transmit queue, the workers have to take turns.
        info_ = {.name = fmt::format("p{}", index),
                 .mac = mac_of_port(index),
                 .mtu = 1500,
                 .tx_queues = static_cast<std::uint16_t>(index == 1 ? 1 : worker_count),
                 .shares_payload = true};
        if (index == 0) {
            info_.rx_workers = {0, 1};
        }
        for (std::size_t flow = 0; flow < flow_count; ++flow) {
            frames_[flow] = frame_of(packet_of(flow));
        }
        refresh_link();
    }

    std::size_t receive(QueueId queue, std::span<rte_mbuf*> buffers) override {
        std::size_t count = 0;
        for (std::size_t flow = index_of(queue); flowing && flow < flow_count;
             flow += worker_count) {
            for (int i = 0; i < 3; ++i) {
                rte_mbuf* buffer = buffers[count++] = pool_.allocate(frames_[flow].size());
                std::ranges::copy(frames_[flow], bytes_of(buffer).begin());
                store<std::uint64_t>(bytes_of(buffer).last(8).data(), next[flow]++);
            }
        }
        return count;
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        faults += senders_[index_of(queue)]++;
        for (rte_mbuf* buffer : buffers) {
            if (const Octets frame = octets_of(buffer); frame[12] == 8) {
                faults +=
                    load<std::uint64_t>(&frame[frame.size() - 8]) != next[frame[33]]++ ? 1 : 0;
            }
            rte_pktmbuf_free(buffer);
        }
        --senders_[index_of(queue)];
        return buffers.size();
    }

    DeviceCounters read_counters() override { return {}; }

    std::atomic<bool> flowing = false;
    std::array<std::atomic<std::uint64_t>, flow_count> next{};
    std::atomic<std::uint64_t> faults = 0;

private:
    LinkState read_link() override { return {.up = true, .mtu = 1500}; }

    const BufferPool& pool_;
    std::array<Octets, flow_count> frames_;
    std::array<std::atomic<int>, worker_count> senders_{};
};

/// A route of `flow` that always has the output p1, and anything else.
std::string changed_route(std::size_t flow, std::mt19937& random) {
    static constexpr std::array forms{"--in p0 --out p1",
                                      "--in p0 --out p1,steady",
                                      "--rpf --out p1:3,p0",
                                      "--io-set --out steady,p0,p1",
                                      "--in p0 --out p1 --police 1000G",
                                      "--io-set --others-miss --out p0,p1 --police 900G"};
    return fmt::format("mroute add {} {} {}", flow % 4 < 2 ? "10.0.0.2" : "*", group_of(flow),
                       forms[random() % forms.size()]);
}

Batch multicast_churn(std::mt19937& random) {
    Batch batch;
    const auto add = [&](const std::string& command) { batch.changes.push_back(change(command)); };
    add("interface add brief --parent p2 --vlan 2");
    add(fmt::format("mroute add 10.0.0.2 {} --in p0 --out p1,brief", group_of(random() % 16)));
    add(fmt::format("interface add p1 --port p1 --mtu {}", 1000 + (random() % 500)));
    add(fmt::format("interface add p0 --port p0 --addresses 10.0.0.{}/24", 1 + (random() % 9)));
    for (int i = 0; i < 100; ++i) {
        const char* verb = random() % 2 == 0 ? "add" : "del";
        add(fmt::format("mroute {} 10.1.1.{} 233.0.0.{}{}", verb, random() % 250, random() % 100,
                        *verb == 'a' ? " --in p0 --out p2" : ""));
        add(fmt::format("rpf {} 10.0.0.{}/30{}", verb, 4 + (4 * (random() % 4)),
                        *verb == 'a' ? " p2" : ""));
    }
    for (std::size_t flow = 0; flow < flow_count; ++flow) {
        add(changed_route(flow, random));
        if (flow % 4 >= 2) {
            add(fmt::format("mroute del 10.0.0.2 {}", group_of(flow)));
        }
    }
    add("interface del brief");
    return batch;
}

/// Routes of every length come and go around the flows, whose own always lead to a known neighbour
/// on p1.
Batch unicast_churn(std::mt19937& random) {
    Batch batch;
    const auto add = [&](const std::string& command) { batch.changes.push_back(change(command)); };
    const auto gateway = [&] { return fmt::format("p1:10.0.1.{}", 1 + (random() % 8)); };
    add("interface add far --tunnel ipip --local 10.0.0.8 --remote 10.0.0.9");
    add("interface add brief --tunnel gre --local 10.0.0.8 --remote 10.0.0.9");
    for (int host = 1; host <= 8; ++host) {
        add(fmt::format("neighbor add p1 10.0.1.{} 02:00:00:00:00:{:02x}", host, random() % 256));
    }
    for (int i = 0; i < 100; ++i) {
        const Prefix own(Address(0x1401'0100 + (random() % 32)), 25 + (random() % 8));
        const Prefix wider(own.address(), 12 + (random() % 12));
        add("route add 20.1.1.0/24 --via " + gateway());
        const Prefix other(Address(0x1401'0180 + (random() % 1024 * 256)), 25 + (random() % 8));
        if (random() % 2 == 0) {
            add(fmt::format("route add {} --via {},{}", own, gateway(), gateway()));
            add(fmt::format("route add {} --via brief", other));
            add(fmt::format("route add {} --discard", wider));
        } else {
            add(fmt::format("route del {}", own));
            add(fmt::format("route del {}", wider));
        }
    }
    add("interface del brief");
    batch.take_over = true;
    return batch;
}

/// Entries change around the one receiver of each that stays, and so do its route and neighbour.
Batch mft_churn(std::mt19937& random) {
    Batch batch = unicast_churn(random);
    const auto add = [&](const std::string& command) { batch.changes.push_back(change(command)); };
    add("interface add brief --parent p2 --vlan 2");
    add("neighbor add steady 10.0.2.2 02:00:00:00:00:02");
    add("neighbor add brief 10.0.2.2 02:00:00:00:00:02");
    add("route add 30.0.0.0/8 --via steady:10.0.2.2");
    add("route add 30.2.0.0/16 --via brief:10.0.2.2");
    for (std::size_t i = 0; i < 4 * flow_count; ++i) {
        static constexpr std::array others{
            "", ",30.2.0.1:1 --in p0", ",30.3.0.1:1@10.0.0.1",
            ",30.2.0.1:1,30.2.0.1:2,30.3.0.1:3,30.3.0.1:4,40.0.0.1:5",
            " --gateway 239.1.1.1:1 --out brief"};
        add(fmt::format("mft add 10.0.0.2:5000 30.1.1.{0}:6000 --receivers 20.1.1.{0}:7000{1}",
                        i % flow_count, others[random() % others.size()]));
        for (int j = 0; j < 4; ++j) {
            add(fmt::format("mft {} 10.0.0.2:5000 30.1.1.1:{}", random() % 2 == 0 ? "add" : "del",
                            1 + (random() % 1000)));
        }
    }
    add("interface del brief");
    return batch;
}

/// p0 and p1 are in a bridge, whose other ports, members, settings and stations come and go.
Batch bridge_churn(std::mt19937& random) {
    Batch batch;
    const auto add = [&](const std::string& command) { batch.changes.push_back(change(command)); };
    add(fmt::format("bridge add br0 --no-stp --max-addresses {}", 1 + (random() % 3)));
    add("interface add brief --parent p2 --vlan 2 --bridge br0");
    add("bridge add br1 --no-stp");
    add("interface add briefer --parent p2 --vlan 3 --bridge br1");
    add("mroute add * 232.0.0.0/8 --in br0 --out br1");
    for (std::size_t flow = 0; flow < flow_count; ++flow) {
        add(fmt::format("bridge-member add p1 {} --protocol p{}", group_of(flow), random() % 2));
        add(fmt::format("bridge-member add brief {}", group_of(flow)));
    }
    add("bridge-control add br0 --snooping --ageing-time 1");
    add("bridge-port set p0 forwarding");
    add(random() % 2 == 0 ? "interface del brief" : "bridge-port del p0");
    add(random() % 2 == 0 ? "interface del br1" : "bridge-control del br0");
    batch.take_over = true;
    return batch;
}

class Churn : public testing::Test {
protected:
    void run(Datagram (*packet_of)(std::size_t), Batch (*churn)(std::mt19937&),
             const std::function<void(const Tables&, const StreamPort&)>& check,
             bool is_bridged = false) {
        StreamPort source(0, pool_, packet_of);
        StreamPort kept(1, pool_, packet_of);
        StreamPort other(2, pool_, packet_of);
        const std::array<Port*, 3> ports{&source, &kept, &other};
        Tables tables({ports, {any_node, any_node}, config_.max_flows, 1});
        Writer writer(tables);
        Batch start{.changes = {change("interface add p0 --port p0"),
                                change("interface add p1 --port p1"),
                                change("interface add p2 --port p2"),
                                change("interface add steady --parent p2 --vlan 1")}};
        ASSERT_EQ(writer.write(start, {})->applied, 4);
        if (is_bridged) {
            start.changes = {change("bridge add br0 --no-stp"), change("interface del p0"),
                             change("interface add p0 --port p0 --bridge br0"),
                             change("interface del p1"),
                             change("interface add p1 --port p1 --bridge br0")};
            ASSERT_EQ(writer.write(start, {})->applied, 5);
        }
        ASSERT_TRUE(writer.write(churn(random_), {}));
        {
            std::deque<Worker> workers;
            for (std::size_t i = 0; i < worker_count; ++i) {
                workers.emplace_back(
                    WorkerContext{i, config_, tables, tables.counters.of_worker(i), pool_},
                    tables.rcu, exchange_, locks_);
            }
            source.flowing = true;
            exchange_.wake_workers();
            for (int round = 0; round < 300 || source.next[0] < 9000 || source.next[1] < 9000;
                 ++round) {
                ASSERT_GT(writer.write(churn(random_), {})->applied, flow_count);
            }
        }
        EXPECT_EQ(kept.faults, 0);
        for (std::size_t flow = 0; flow < flow_count; ++flow) {
            EXPECT_EQ(kept.next[flow], source.next[flow]) << "flow " << flow;
        }
        EXPECT_EQ(pool_.in_use(), 0);
        check(tables, source);
    }

private:
    std::vector<unsigned> cpus_ = *control_cpus({});
    DataplaneConfig config_{.workers = {cpus_.front(), cpus_.back()}, .max_flows = 16'384};
    BufferPool pool_{{.count = 8191, .mtu = 1500}};
    Exchange exchange_{worker_count};
    QueueLocks locks_;
    std::mt19937 random_{1};
};

TEST_F(Churn, NoPacketIsLostOrReorderedOnAnOutputThatItsRouteKeeps) {
    run(multicast_packet, multicast_churn, [](const Tables& tables, const StreamPort& source) {
        const auto exact = tables.mroutes.find({address("10.0.0.2"), {address(group_of(1)), 32}});
        EXPECT_EQ(tables.counters.route(exact.value_or(RouteId{})).packets, source.next[1]);
    });
}

TEST_F(Churn, NoUnicastPacketIsLostOrReorderedWhileRoutesNeighboursAndTunnelsChange) {
    run(unicast_packet, unicast_churn, [](const Tables& tables, const StreamPort& /*source*/) {
        EXPECT_GT(tables.counters.received(tables.interfaces.find("far")->state->id).packets, 0);
    });
}

TEST_F(Churn, NoCopyIsLostOrReorderedForAReceiverThatStays) {
    run(reunite_packet, mft_churn, [](const Tables& tables, const StreamPort& source) {
        const auto* record =
            tables.mft.find({endpoint("10.0.0.2:5000"), endpoint("30.1.1.1:6000")});
        EXPECT_EQ(tables.counters.mft(record->row->id).traffic.packets, source.next[1]);
    });
}

TEST_F(Churn, NoBridgedFrameIsLostOrReorderedBetweenPortsThatStay) {
    const auto check = [](const Tables& tables, const StreamPort& /*source*/) {
        EXPECT_GT(tables.counters.received(tables.interfaces.find("br0")->state->id).packets, 0);
    };
    run(multicast_packet, bridge_churn, check, true);
}

}  // namespace
}  // namespace ramify::test

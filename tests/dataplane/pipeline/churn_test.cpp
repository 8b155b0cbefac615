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

/// Makes numbered packets without end, and checks the numbers of the untagged ones that it is sent.
class StreamPort : public Port {
public:
    StreamPort(std::size_t index, const BufferPool& pool) : pool_(pool) {
        // With one transmit queue, the workers have to take turns.
        info_ = {.name = fmt::format("p{}", index),
                 .mtu = 1500,
                 .tx_queues = static_cast<std::uint16_t>(index == 1 ? 1 : worker_count),
                 .shares_payload = true};
        if (index == 0) {
            info_.rx_workers = {0, 1};
        }
        for (std::size_t flow = 0; flow < flow_count; ++flow) {
            frames_[flow] = frame_of(datagram("10.0.0.2", group_of(flow), 0, flow < 8 ? 46 : 900));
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
                store<std::uint64_t>(&bytes_of(buffer)[34], next[flow]++);
            }
        }
        return count;
    }

    std::size_t send(QueueId queue, std::span<rte_mbuf*> buffers) override {
        faults += senders_[index_of(queue)]++;
        for (rte_mbuf* buffer : buffers) {
            if (const Octets frame = octets_of(buffer); frame[12] == 8) {
                faults += load<std::uint64_t>(&frame[34]) != next[frame[33]]++ ? 1 : 0;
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
    static constexpr std::array forms{"--in p0 --out p1", "--in p0 --out p1,steady",
                                      "--rpf --out p1:3,p0", "--io-set --out steady,p0,p1"};
    return fmt::format("mroute add {} {} {}", flow % 4 < 2 ? "10.0.0.2" : "*", group_of(flow),
                       forms[random() % forms.size()]);
}

Batch churn(std::mt19937& random) {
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

TEST(Churn, NoPacketIsLostOrReorderedOnAnOutputThatItsRouteKeeps) {
    const std::vector<unsigned> cpus = *control_cpus({});
    const DataplaneConfig config{.workers = {cpus.front(), cpus.back()}, .max_flows = 16'384};
    const BufferPool pool({.count = 8191, .mtu = 1500});
    StreamPort source(0, pool);
    StreamPort kept(1, pool);
    StreamPort other(2, pool);
    const std::array<Port*, 3> ports{&source, &kept, &other};
    Tables tables({ports, {any_node, any_node}, config.max_flows, 1});
    Writer writer(tables);
    Exchange exchange(worker_count);
    QueueLocks locks;
    std::mt19937 random(1);
    Batch start{.changes = {change("interface add p0 --port p0"),
                            change("interface add p1 --port p1"),
                            change("interface add p2 --port p2"),
                            change("interface add steady --parent p2 --vlan 1")}};
    ASSERT_EQ(writer.write(start, {})->applied, 4);
    ASSERT_TRUE(writer.write(churn(random), {}));
    {
        std::deque<Worker> workers;
        for (std::size_t i = 0; i < worker_count; ++i) {
            workers.emplace_back(
                WorkerContext{i, config, tables, tables.counters.of_worker(i), pool}, tables.rcu,
                exchange, locks);
        }
        source.flowing = true;
        exchange.wake_workers();
        for (int round = 0; round < 300 || source.next[0] < 9000 || source.next[1] < 9000;
             ++round) {
            ASSERT_GT(writer.write(churn(random), {})->applied, flow_count);
        }
    }
    EXPECT_EQ(kept.faults, 0);
    for (std::size_t flow = 0; flow < flow_count; ++flow) {
        EXPECT_EQ(kept.next[flow], source.next[flow]) << "flow " << flow;
    }
    const auto exact = tables.mroutes.find({address("10.0.0.2"), {address(group_of(1)), 32}});
    EXPECT_EQ(tables.counters.route(exact.value_or(RouteId{})).packets, source.next[1]);
    EXPECT_EQ(pool.in_use(), 0);
}

}  // namespace
}  // namespace ramify::test

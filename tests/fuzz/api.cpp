// The data plane's requests through its real decoding, admission and writer, without gRPC. Frames
// then meet whatever the tables have accepted.
#include <google/protobuf/util/message_differencer.h>

#include "dataplane/api/bridge_lists.hpp"
#include "dataplane/api/capture_request.hpp"
#include "dataplane/api/packet_sender.hpp"
#include "dataplane/api/writes.hpp"
#include "rpc/codec.hpp"
#include "tests/fuzz/message_editor.hpp"
#include "tests/fuzz/rigged.hpp"

namespace ramify::fuzzing {
namespace {

/// A client cannot read a message with text that is not UTF-8.
template <class Message>
void require_readable(const Message& message) {
    require(Message().ParseFromString(message.SerializeAsString()));
}

template <class T>
void require_answer(const Result<T>& result) {
    if (!result) {
        v1::Error message;
        encode(result.error(), message);
        require(!message.message().empty());
        require_readable(message);
    }
}

class ApiTrial : public test::Rig {
public:
    explicit ApiTrial(Bytes script)
        : Rig({.max_flows = 24, .max_mft_entries = 14, .miss_flows = 64}), script_(script) {}

    void play() {
        world_.reseed(script_.u16());
        if (script_.u8() % 2 != 0) {
            require_answer(writer.write({.changes = world_.start_bridging()}, now));
        }
        constexpr int first_changes = 60;
        serve(request_of(first_changes));
        constexpr int most_steps = 32;
        for (int left = most_steps; left > 0 && script_.ok(); --left) {
            take_step();
        }
        require_pool_whole(*this);
        require_all_can_be_deleted();
    }

private:
    void take_step() {
        const std::uint8_t what = script_.u8();
        world_.reseed(script_.u16());
        switch (what % 16) {
            case 0:
                forward_frames(what / 16 % port_count);
                break;
            case 1:
                read(what / 16);
                break;
            case 2:
                send_own_packet();
                break;
            case 3:
                ask_otherwise();
                break;
            default:
                serve(edited(request_of(1 + (what / 64))));
        }
    }

    v1::WriteRequest request_of(int changes) {
        constexpr std::array makers{&test::RandomWorld::change, &test::RandomWorld::reunite_change,
                                    &test::RandomWorld::bridge_change};
        v1::WriteRequest request;
        request.set_owner(std::string(static_owner));
        for (int i = 0; i < changes; ++i) {
            const Change change = (world_.*makers.at(world_.below(makers.size())))();
            v1::Update& update = *request.add_updates();
            encode(change.entry, change.operation == Operation::put ? *update.mutable_put()
                                                                    : *update.mutable_delete_());
        }
        return request;
    }

    /// Field by field, and sometimes on the wire too.
    template <class Message>
    Message edited(Message message) {
        const std::uint8_t how = script_.u8();
        for (int left = how % 8; left > 0; --left) {
            MessageEditor(script_).edit(message);
        }
        if (how / 32 == 7) {
            const std::string wire = message.SerializeAsString();
            test::Octets bytes(wire.begin(), wire.end());
            edit_bytes(script_, bytes);
            if (Message parsed; parsed.ParseFromArray(bytes.data(), bytes.size())) {
                return parsed;
            }
        }
        return message;
    }

    std::vector<EntryKey> keys() const {
        return tables.select([](Claim) { return true; });
    }

    /// Each entry must also come back from its own message.
    std::vector<std::string> contents() const {
        std::vector<std::string> all;
        for (const EntryKey& key : keys()) {
            const std::optional<Entry> entry = tables.get(key);
            require(entry.has_value());
            v1::Entry message;
            encode(entry.value_or(Entry()), message);
            Result<Entry> decoded = decode_key(message);
            require(decoded && decode_rest(message, *decoded));
            v1::Entry again;
            encode(*decoded, again);
            require(google::protobuf::util::MessageDifferencer::Equals(message, again));
            all.push_back(message.SerializeAsString());
        }
        std::ranges::sort(all);
        return all;
    }

    void serve(const v1::WriteRequest& request) {
        const Result<Batch> batch = decode(request);
        require_answer(batch);
        if (!batch) {
            return;
        }
        const Result<BatchOutcome> outcome = writer.write(*batch, now);
        require_answer(outcome);
        const std::vector<std::string> before = std::exchange(contents_, contents());
        if (!outcome || (request.atomic() && !outcome->failures.empty())) {
            require(contents_ == before);
            return;
        }
        v1::WriteResponse response;
        encode(*outcome, response);
        require_readable(response);
        require(
            std::cmp_equal(response.applied() + response.failures_size(), request.updates_size()));
    }

    void forward_frames(std::size_t port) {
        constexpr std::array makers{&test::RandomWorld::frames, &test::RandomWorld::reunite_frames,
                                    &test::RandomWorld::bridge_frames};
        std::vector<test::Octets> frames = (world_.*makers.at(world_.below(makers.size())))(port);
        frames.resize(std::min<std::size_t>(frames.size(), 20));
        for (test::Octets& frame : frames) {
            ports[port].push(std::move(frame));
        }
        settle(*this, std::chrono::milliseconds(world_.below(2000)));
    }

    template <class Request, class Page>
    void read_list() {
        const ListSource from{writer, tables.interfaces.directory(),
                              [](std::string_view) { return Twins::LinuxName(); }};
        const PageSink<Page> check = [](const Page& page) {
            require_readable(page);
            return true;
        };
        require_answer(list(from, edited(Request()), check));
    }

    void read(std::size_t which) {
        constexpr std::array lists{
            &ApiTrial::read_list<v1::ListInterfacesRequest, v1::ListInterfacesResponse>,
            &ApiTrial::read_list<v1::ListMroutesRequest, v1::ListMroutesResponse>,
            &ApiTrial::read_list<v1::ListRpfRoutesRequest, v1::ListRpfRoutesResponse>,
            &ApiTrial::read_list<v1::ListUnicastRoutesRequest, v1::ListUnicastRoutesResponse>,
            &ApiTrial::read_list<v1::ListNeighborsRequest, v1::ListNeighborsResponse>,
            &ApiTrial::read_list<v1::ListMftEntriesRequest, v1::ListMftEntriesResponse>,
            &ApiTrial::read_list<v1::ListBridgeMembersRequest, v1::ListBridgeMembersResponse>,
            &ApiTrial::read_list<v1::ListBridgeAddressesRequest, v1::ListBridgeAddressesResponse>,
            &ApiTrial::read_list<v1::ListDropsRequest, v1::ListDropsResponse>,
        };
        if (which < lists.size()) {
            (this->*lists.at(which))();
            return;
        }
        const test::Datagram packet = world_.clean_datagram();
        v1::ExplainRequest request;
        request.set_source(packet.source.to_string());
        request.set_group(packet.destination.to_string());
        v1::ExplainResponse response;
        require_answer(explain(writer, edited(request), response));
        require_readable(response);
    }

    void send_own_packet() {
        const bool is_frame = world_.one_in(2);
        test::Datagram packet = world_.clean_datagram();
        if (world_.one_in(2)) {
            packet.destination = test::address(world_.pick({"10.0.1.2", "10.0.1.255"}));
        }
        test::Octets bytes = is_frame ? test::frame_of(packet) : packet.serialise();
        edit_bytes(script_, bytes);
        v1::SendPacket request;
        request.set_interface(world_.pick({"", "p0", "p1", "p0.1", "t0", "t3", "b0"}));
        (is_frame ? request.mutable_ethernet_frame() : request.mutable_ip_packet())
            ->assign(bytes.begin(), bytes.end());
        require_answer(send_packet(tables.interfaces.directory(), exchange, edited(request)));
        settle(*this, Ticks::zero());
    }

    void ask_otherwise() {
        const auto subscription = edited(v1::Subscription());
        require_answer(decode(subscription));
        require_answer(decode_claims(subscription));
        require_answer(
            decode(edited(v1::StartCaptureRequest()), tables.interfaces.directory(), port_views));
        require_answer(writer.flush_stations(edited(v1::FlushBridgeRequest()).interface()));
    }

    /// A miscounted reference would keep an interface for ever.
    void require_all_can_be_deleted() {
        Batch batch{.owner = "cleaner", .election_id = UINT64_MAX, .take_over = true};
        for (const EntryKey& key : keys()) {
            batch.changes.push_back({{Operation::erase, tables.get(key).value_or(Entry())}});
        }
        require(writer.write(batch, now).has_value() && keys().empty());
        for (std::size_t kind = 0; kind < table_kinds; ++kind) {
            require(tables.usage(static_cast<TableKind>(kind)).used == 0);
        }
    }

    ByteReader script_;
    test::RandomWorld world_{0};
    std::vector<std::string> contents_;
};

}  // namespace

void run(Bytes input) {
    prepare_for_rigs();
    const google::protobuf::LogSilencer quiet;
    ApiTrial(input).play();
}

}  // namespace ramify::fuzzing

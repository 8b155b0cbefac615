#pragma once

#include <atomic>
#include <stop_token>

#include <etcd/etcd.grpc.pb.h>

#include "common/controller_file.hpp"

namespace ramify::controller {

/// A client of an etcd cluster. Calls block, and may come from any thread. Each tries the endpoints
/// in turn, so a transaction may be made twice. Every failure is `unavailable`.
class Etcd {
public:
    enum class Lease : std::int64_t {};

    /// Throws if it cannot read the TLS files.
    explicit Etcd(EtcdSettings settings);

    const EtcdSettings& settings() const { return settings_; }
    /// The key for a name under the prefix.
    std::string key(std::string_view name) const { return settings_.prefix + std::string(name); }

    Result<std::optional<etcdserverpb::Item>> get(std::string_view name);
    /// Up to `most` of the keys under `folder`, a key that ends with '/', from `first` on.
    Result<etcdserverpb::Found> list(const std::string& folder, const std::string& first, int most);
    Result<etcdserverpb::Outcome> commit(const etcdserverpb::Transaction& transaction);

    Result<Lease> grant();
    /// False if it has run out.
    Result<bool> renew(Lease lease);
    void revoke(Lease lease);

    /// Fails all calls, present and future, but for `revoke`.
    void interrupt() { interruption_.request_stop(); }

private:
    struct Member {
        std::string place;
        etcdserverpb::KV::Stub store;
        etcdserverpb::Lease::Stub leases;
    };
    using Attempt = std::function<grpc::Status(Member&, grpc::ClientContext&)>;

    Result<> try_members(Duration patience, const std::stop_token& stop, const Attempt& attempt);
    /// So short that a member that hangs leaves time to renew the lease at another.
    Duration short_patience() const;

    EtcdSettings settings_;
    std::vector<Member> members_;
    std::atomic<std::size_t> preferred_ = 0;
    std::stop_source interruption_;
};

/// The names under the prefix.
namespace etcd_names {
inline constexpr std::string_view version = "version";
/// Its value is the leader's name, and it goes with the leader's lease.
inline constexpr std::string_view leader = "leader";
/// The number of the leader's latest store.
inline constexpr std::string_view serial = "serial";
inline constexpr std::string_view records = "records/";
}  // namespace etcd_names

/// Requires that `key` was made at `revision`, or with 0 that it does not exist.
void require_created(etcdserverpb::Transaction& transaction, const std::string& key,
                     std::int64_t revision);
void require_value(etcdserverpb::Transaction& transaction, const std::string& key,
                   etcdserverpb::Condition::Relation relation, std::string_view value);
void add_put(etcdserverpb::Transaction& transaction, const std::string& key, std::string_view value,
             Etcd::Lease lease = {});

}  // namespace ramify::controller

#include "controlplane/ospf/herald.hpp"

namespace ramify::control::ospf {
namespace {

constexpr unsigned least_grace_copies = 3;
constexpr Duration first_grace_gap = std::chrono::milliseconds(30);
constexpr Duration later_grace_gap = std::chrono::milliseconds(200);

/// Neighbours may hold a grace-LSA of an earlier run, flushed or not, and there is no adjacency to
/// learn its number by. So the number is the time, in eighths of a second.
std::int32_t grace_sequence_at(std::chrono::system_clock::time_point time) {
    using Eighths = std::chrono::duration<std::int64_t, std::ratio<1, 8>>;
    constexpr std::uint64_t numbers = 0xffff'fffe;
    const std::uint64_t ticks = std::chrono::floor<Eighths>(time.time_since_epoch()).count();
    return static_cast<std::int32_t>(reserved_sequence + 1 +
                                     static_cast<std::int64_t>(ticks % numbers));
}

}  // namespace

Herald::Herald(Attachment& attachment, std::function<void()> announced)
    : attachment_(attachment),
      announced_(std::move(announced)),
      repeating_(attachment.context.core.scheduler, [this] { repeat(); }) {}

void Herald::announce() {
    attachment_.context.database.install(attachment_.local, make(Grace::Reason::unknown), {});
    since_ = attachment_.now();
    copies_ = 0;
    is_acknowledged_ = false;
    repeating_.start({});
}

void Herald::receive(const LsAck& ack) {
    const Record* own = held();
    const auto is_own = [&](const LsaHeader& header) {
        return header.key == own->key() && header.sequence == own->lsa->header.sequence;
    };
    if (own != nullptr && std::ranges::any_of(ack.headers, is_own)) {
        is_acknowledged_ = true;
    }
}

void Herald::promise_return() {
    const AgedLsa lsa{make(Grace::Reason::software_restart), attachment_.now()};
    for (unsigned copy = 0; copy < least_grace_copies; ++copy) {
        send(lsa);
    }
}

void Herald::retract() {
    if (const Record* own = held()) {
        send({own->lsa, attachment_.now() - max_age});
    }
}

Record* Herald::held() const {
    return attachment_.local.find(Grace::key_of(attachment_.context.id));
}

LsaPtr Herald::make(Grace::Reason reason) const {
    const Context& context = attachment_.context;
    LsaHeader header{.key = Grace::key_of(context.id),
                     .options = attachment_.area.options(),
                     .sequence = grace_sequence_at(context.core.platform.wall_time())};
    if (const Record* own = held(); own != nullptr && own->lsa->header.sequence < max_sequence) {
        header.sequence = std::max(header.sequence, own->lsa->header.sequence + 1);
    }
    const Grace grace{context.settings().grace_period, reason, attachment_.link.address()};
    return std::make_shared<const Lsa>(Lsa::make(header, grace.serialise()));
}

void Herald::repeat() {
    const Record* own = held();
    if (own == nullptr || (is_acknowledged_ && copies_ >= least_grace_copies) ||
        attachment_.now() >= since_ + longest_announcement) {
        announced_();
        return;
    }
    send(*own);
    ++copies_;
    repeating_.start(std::min(copies_ <= least_grace_copies ? first_grace_gap : later_grace_gap,
                              since_ + longest_announcement - attachment_.now()));
}

/// To all routers, since it may not know whether it is the designated one.
void Herald::send(const AgedLsa& lsa) {
    UpdateQueue queue;
    queue.put(lsa);
    attachment_.transmitter.send(queue, all_spf_routers);
}

}  // namespace ramify::control::ospf

#include "dataplane/api/writes.hpp"

#include "rpc/codec.hpp"

namespace ramify {
namespace {

void decode_update(const v1::Update& update, Change& change) {
    change.operation = update.has_put() ? Operation::put : Operation::erase;
    const v1::Entry& message = update.has_put() ? update.put() : update.delete_();
    auto keyed = decode_key(message);
    if (!keyed) {
        change.fault = std::move(keyed).error();
        return;
    }
    change.entry = *std::move(keyed);
    if (auto whole = update.has_put() ? decode_rest(message, change.entry) : Result<>(); !whole) {
        change.fault = within(describe(key_of(change.entry)), std::move(whole)).error();
    }
}

}  // namespace

Result<Batch> decode(const v1::WriteRequest& request) {
    if (std::cmp_greater(request.updates_size(), limits::batch_updates)) {
        return invalid("{} updates are too many for one batch; the limit is {}",
                       request.updates_size(), limits::batch_updates);
    }
    Batch batch{
        .owner = request.owner(),
        .election_id = request.election_id(),
        .atomic = request.atomic(),
        .mark = request.mark(),
        .sweep = request.sweep(),
        .take_over = request.take_over(),
    };
    batch.changes.reserve(request.updates().size());
    for (const v1::Update& update : request.updates()) {
        decode_update(update, batch.changes.emplace_back());
    }
    return batch;
}

void encode(const BatchOutcome& outcome, v1::WriteResponse& response) {
    response.set_applied(outcome.applied);
    for (const auto& [index, error] : outcome.failures) {
        v1::Failure& failure = *response.add_failures();
        failure.set_index(index);
        encode(error, *failure.mutable_error());
    }
    response.set_swept(outcome.swept);
    for (const Error& error : outcome.sweep_errors) {
        encode(error, *response.add_sweep_errors());
    }
}

}  // namespace ramify

#pragma once

#include <deque>

#include <grpcpp/client_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/async_unary_call.h>

#include "controlplane/controller/completions.hpp"
#include "rpc/status.hpp"

/// gRPC calls that block nobody. They are made on the loop, and their handlers run there, never at
/// once. A handler may destroy its own call.
namespace ramify::controller {

struct CallState {
    grpc::ClientContext context;
    grpc::Status status;
    bool is_open = true;

    /// False if the call was cancelled.
    bool close() { return std::exchange(is_open, false); }
};

/// Holds a call, or none. Letting go of it cancels it, and no handler runs after that.
class Call {
public:
    Call() = default;
    explicit Call(std::shared_ptr<CallState> state) : state_(std::move(state)) {}
    Call(Call&&) noexcept = default;
    Call& operator=(Call&& other) noexcept {
        const Call replaced(std::exchange(state_, std::move(other.state_)));
        return *this;
    }
    ~Call() {
        if (state_ && state_->close()) {
            state_->context.TryCancel();
        }
    }

    bool is_open() const { return state_ && state_->is_open; }

private:
    std::shared_ptr<CallState> state_;
};

/// `method` is a stub's `AsyncX`. `done` gets a Result of the response.
template <class Stub, class Request, class Response>
Call start_call(Completions& completions, Stub& stub,
                std::unique_ptr<grpc::ClientAsyncResponseReader<Response>> (Stub::*method)(
                    grpc::ClientContext*, const Request&, grpc::CompletionQueue*),
                const Request& request, auto done) {
    struct State : CallState {
        Response response;
        std::unique_ptr<grpc::ClientAsyncResponseReader<Response>> reader;
    };
    const auto state = std::make_shared<State>();
    state->reader = (stub.*method)(&state->context, request, completions.queue());
    state->reader->Finish(&state->response, &state->status,
                          completions.tag([state, done = std::move(done)](bool /*ok*/) {
                              if (state->close()) {
                                  const Result<> ended = from_status(state->status);
                                  done(ended ? Result<Response>(std::move(state->response))
                                             : std::unexpected(ended.error()));
                              }
                          }));
    return Call(state);
}

template <class Message>
struct Listener {
    std::function<void(const Message&)> hear;
    std::function<void(const Result<>&)> end;
    /// Runs off the loop. The messages that it is true for are dropped.
    bool (*is_noise)(const Message&) = nullptr;
};

/// Why a stream that was to go on has ended.
inline Error reason_of(const Result<>& ended) {
    return ended ? Error{ErrorCode::unavailable, "it has ended the call"} : ended.error();
}

/// The side of a stream that is read.
template <class Stream, class Heard>
class Inflow : public CallState, public std::enable_shared_from_this<Inflow<Stream, Heard>> {
public:
    Inflow(Completions& completions, Listener<Heard> listener)
        : completions_(completions), listener_(std::move(listener)) {}

    /// `on_start` runs when the stream can be written to.
    void start(std::unique_ptr<Stream> stream, const std::function<void()>& on_start = {}) {
        stream_ = std::move(stream);
        stream_->StartCall(
            completions_.tag([this, held = this->shared_from_this(), on_start](bool ok) {
                if (ok && on_start) {
                    on_start();
                }
                ok ? read() : finish();
            }));
    }

    /// For `hear`. What follows waits at the sender.
    void pause() { is_paused_ = true; }
    /// Not for `hear`.
    void resume() {
        if (std::exchange(is_paused_, false)) {
            read();
        }
    }

protected:
    Completions& completions() { return completions_; }
    Stream& stream() { return *stream_; }

private:
    void read() {
        const auto screen = [this](void* tag) {
            const bool is_noise = listener_.is_noise != nullptr && listener_.is_noise(heard_);
            if (is_noise) {
                stream_->Read(&heard_, tag);
            }
            return is_noise;
        };
        const auto handle = [this, held = this->shared_from_this()](bool ok) {
            if (!ok || !is_open) {
                finish();
                return;
            }
            listener_.hear(heard_);
            if (!is_paused_) {
                read();
            }
        };
        stream_->Read(&heard_, completions_.tag(handle, screen));
    }

    void finish() {
        stream_->Finish(&status, completions_.tag([this, held = this->shared_from_this()](bool) {
            if (close()) {
                listener_.end(from_status(status));
            }
        }));
    }

    Completions& completions_;
    Listener<Heard> listener_;
    std::unique_ptr<Stream> stream_;
    Heard heard_;
    bool is_paused_ = false;
};

/// `method` is a stub's `PrepareAsyncX`.
template <class Stub, class Request, class Page>
Call start_reading(Completions& completions, Stub& stub,
                   std::unique_ptr<grpc::ClientAsyncReader<Page>> (Stub::*method)(
                       grpc::ClientContext*, const Request&, grpc::CompletionQueue*),
                   const Request& request, std::type_identity_t<Listener<Page>> listener) {
    const auto state = std::make_shared<Inflow<grpc::ClientAsyncReader<Page>, Page>>(
        completions, std::move(listener));
    state->start((stub.*method)(&state->context, request, completions.queue()));
    return Call(state);
}

/// Messages that wait to be sent. One always fits, whatever its size.
template <class Message>
class Backlog {
public:
    explicit Backlog(std::size_t most_bytes) : most_bytes_(most_bytes) {}

    bool empty() const { return messages_.empty(); }

    /// False if there is no room.
    bool add(Message message) {
        const std::size_t bytes = sizeof(Message) + message.ByteSizeLong();
        if (!empty() && bytes_ + bytes > most_bytes_) {
            return false;
        }
        bytes_ += bytes;
        messages_.emplace_back(std::move(message), bytes);
        return true;
    }

    Message take() {
        Message first = std::move(messages_.front().first);
        bytes_ -= messages_.front().second;
        messages_.pop_front();
        return first;
    }

    void clear() {
        messages_.clear();
        bytes_ = 0;
    }

private:
    std::size_t most_bytes_;
    std::size_t bytes_ = 0;
    std::deque<std::pair<Message, std::size_t>> messages_;
};

/// A stream in both directions, which is cancelled like a Call.
template <class Sent, class Heard>
class Duplex {
public:
    /// `method` is a stub's `PrepareAsyncX`.
    Duplex(Completions& completions, auto& stub, auto method, std::size_t backlog_bytes,
           Listener<Heard> listener)
        : state_(std::make_shared<State>(completions, std::move(listener), backlog_bytes)),
          call_(state_) {
        state_->start((stub.*method)(&state_->context, completions.queue()),
                      [state = state_.get()] { state->write_next(); });
    }

    /// False if too much waits. A failure of the stream shows where it is read.
    bool send(Sent message) { return state_->send(std::move(message)); }
    void pause() { state_->pause(); }
    void resume() { state_->resume(); }

private:
    using Reading = Inflow<grpc::ClientAsyncReaderWriter<Sent, Heard>, Heard>;

    class State : public Reading {
    public:
        State(Completions& completions, Listener<Heard> listener, std::size_t backlog_bytes)
            : Reading(completions, std::move(listener)), backlog_(backlog_bytes) {}

        bool send(Sent message) {
            const bool fits = backlog_.add(std::move(message));
            if (!is_busy_) {
                write_next();
            }
            return fits;
        }

        void write_next() {
            is_busy_ = !backlog_.empty();
            if (is_busy_ && this->is_open) {
                const auto written = [this, held = this->shared_from_this()](bool ok) {
                    if (ok) {
                        write_next();
                    }
                };
                this->stream().Write(backlog_.take(), this->completions().tag(written));
            }
        }

    private:
        Backlog<Sent> backlog_;
        bool is_busy_ = true;  ///< With starting or with a write, or for good after a failure.
    };

    std::shared_ptr<State> state_;
    Call call_;
};

}  // namespace ramify::controller

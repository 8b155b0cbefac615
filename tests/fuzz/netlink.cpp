#include "controlplane/host/netlink.hpp"

#include "controlplane/host/fib.hpp"
#include "tests/fuzz/target.hpp"

/// Whatever Linux may say, the data plane is given only routes that it accepts.
void ramify::fuzzing::run(Bytes input) {
    namespace host = control::host;
    host::Fib fib;
    for (const auto& message :
         host::netlink::parse(input).value_or(std::vector<host::netlink::Message>{})) {
        if (const auto* route = std::get_if<host::netlink::Route>(&message.body)) {
            fib.apply(*route, message.removed, message.flags);
        } else if (const auto* object = std::get_if<host::netlink::NexthopObject>(&message.body)) {
            fib.apply(*object, message.removed);
        }
    }
    const host::TwinNames twins{{1, "a"}, {2, "b"}};
    for (auto prefix = fib.next(std::nullopt); prefix; prefix = fib.next(prefix)) {
        const std::optional<UnicastRoute> route = fib.decide(*prefix, twins);
        require(!route || validate(*route));
    }
}

// Sends the time to a REUNITE group ten times a second, or prints the first three that arrive.
//
//   c++ -std=c++17 reunite_clock.cpp $(pkg-config --cflags --libs ramify-reunite) -o clock
//   ./clock send 5000 &
//   ./clock receive 127.0.0.1:5000

#include <ctime>
#include <iostream>
#include <thread>

#include <ramify/reunite.hpp>

using namespace std::chrono_literals;

namespace {

void print_line(std::string_view line) {
    std::cerr << line << '\n';
}

/// Ends when the last receiver has left.
int send_times(const char* port) {
    ramify::reunite::Sender sender(port, {{"refresh", "250ms"}, {"to1", "1s"}, {"to2", "1s"}},
                                   print_line);
    sender.wait_for_receiver();
    while (sender.send("it is " + std::to_string(std::time(nullptr)))) {
        std::this_thread::sleep_for(100ms);
    }
    return 0;
}

int print_times(const char* root) {
    ramify::reunite::Receiver receiver(root, {}, print_line);
    for (int i = 0; i < 3; ++i) {
        const std::optional<std::string> datagram = receiver.receive(30s);
        if (!datagram) {
            std::cerr << "nothing came\n";
            return 1;
        }
        std::cout << *datagram << '\n';
    }
    return 0;
}

}  // namespace

int main(int argc, char** argv) try {
    const std::string_view verb = argc == 3 ? argv[1] : "";
    if (verb != "send" && verb != "receive") {
        std::cerr << "usage: clock send PORT | clock receive ROOT:PORT\n";
        return 2;
    }
    return verb == "send" ? send_times(argv[2]) : print_times(argv[2]);
} catch (const ramify::reunite::Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;

/**
 * Forwards loopback ports, given in threes: an address and a port to listen on, and a port of
 * 127.0.0.1 to dial. Pausing this process is pulling out a cable.
 */
class Link {
    public static void main(String[] args) throws Exception {
        for (int i = 0; i < args.length; i += 3) {
            var listener = new ServerSocket(Integer.parseInt(args[i + 1]), 128, InetAddress.getByName(args[i]));
            int target = Integer.parseInt(args[i + 2]);
            new Thread(() -> serve(listener, target)).start();
        }
    }

    static void serve(ServerSocket listener, int target) {
        while (true) {
            try {
                Socket in = listener.accept();
                try {
                    Socket out = new Socket("127.0.0.1", target);
                    new Thread(() -> forward(in, out)).start();
                    new Thread(() -> forward(out, in)).start();
                } catch (IOException refused) {
                    in.close(); // the caller tries again
                }
            } catch (IOException broken) {
                throw new RuntimeException(broken);
            }
        }
    }

    static void forward(Socket from, Socket to) {
        try (from; to) {
            to.setTcpNoDelay(true);
            from.getInputStream().transferTo(to.getOutputStream());
        } catch (IOException hungUp) {
            // Closing both ends passes it on.
        }
    }
}

import java.net.InetAddress;
import java.net.ServerSocket;
import java.util.ArrayList;
import java.util.stream.Collectors;

/** Prints as many free loopback ports as asked, which a shell cannot ask the system for. */
class FreePorts {
    public static void main(String[] args) throws Exception {
        var held = new ArrayList<ServerSocket>(); // open until the end, so that no two are the same
        while (held.size() < Integer.parseInt(args[0])) {
            held.add(new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1")));
        }
        System.out.println(held.stream().map(s -> "" + s.getLocalPort()).collect(Collectors.joining(" ")));
    }
}

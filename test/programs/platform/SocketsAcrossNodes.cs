// One listener, which threads on several nodes connect to and accept from.
// flags: --partitioner round-robin
using System.Net;
using System.Net.Sockets;

static void InTurn(string label, Func<int, object> action)
{
    var results = new object[3];
    for (int turn = 0; turn < results.Length; turn++)
    {
        var thread = new Thread(() => results[turn] = action(turn));
        thread.Start();
        thread.Join();
    }
    Console.WriteLine($"{label}: {string.Join(", ", results)}");
}

using var listener = new TcpListener(IPAddress.Loopback, 0);
listener.Start();
int port = ((IPEndPoint)listener.LocalEndpoint).Port;
InTurn("sockets", turn =>
{
    using var client = new TcpClient();
    client.ConnectAsync(IPAddress.Loopback, port).Wait();
    using var server = listener.AcceptSocket();
    var buffer = new byte[1];
    var reading = client.Client.ReceiveAsync(buffer);
    server.Send([(byte)turn]);
    return $"{reading.Result}:{buffer[0]}";
});

// Blocking and asynchronous TCP and UDP between sockets of this program, on the loopback address.
// nodes: 1
using System.Net;
using System.Net.Sockets;
using System.Text;

using var listener = Tcp();
listener.Bind(new IPEndPoint(IPAddress.Loopback, 0));
var address = (IPEndPoint)listener.LocalEndPoint!;
Try("connecting before it listens", () => { using var early = Tcp(); early.Connect(address); });
await TryAsync("the same, asynchronously", async () => { using var early = Tcp(); await early.ConnectAsync(address); });
listener.Listen();
Try("binding its port again", () => { using var rival = Tcp(); rival.Bind(address); });

using (var client = Tcp())
{
    client.Connect(address);
    using var server = listener.Accept();
    Console.WriteLine($"ends agree: {client.LocalEndPoint!.Equals(server.RemoteEndPoint)} {client.RemoteEndPoint!.Equals(address)}");
    client.NoDelay = true;
    server.ReceiveTimeout = 50;
    Try("receiving nothing", () => server.Receive(new byte[1]));
    server.ReceiveTimeout = 0;
    client.Send([new ArraySegment<byte>("ab"u8.ToArray()), new ArraySegment<byte>("c"u8.ToArray())]);
    var buffer = new byte[1 << 16];
    Console.WriteLine($"{client.NoDelay} {server.Poll(-1, SelectMode.SelectRead)} {server.Available} {server.Receive(buffer, SocketFlags.Peek)} {server.Receive(buffer)} {server.Poll(1000, SelectMode.SelectRead)}");

    byte[] large = new byte[12_000_000];
    new Random(1).NextBytes(large);
    var sender = new Thread(() => { client.Send(large); client.Shutdown(SocketShutdown.Send); });
    sender.Start();
    Thread.Sleep(100);
    var received = new MemoryStream();
    new NetworkStream(server).CopyTo(received);
    sender.Join();
    Console.WriteLine($"more than the buffers hold: {received.ToArray().AsSpan().SequenceEqual(large)}");
    server.Send("still open this way"u8);
    Console.WriteLine(Encoding.UTF8.GetString(buffer, 0, client.Receive(buffer)));
}

using (var client = new TcpClient())
{
    await client.ConnectAsync(address.Address, address.Port);
    var server = await listener.AcceptAsync();
    var reading = client.Client.ReceiveAsync(new byte[1]);
    server.LingerState = new LingerOption(true, 0);
    server.Close();
    await TryAsync("after a reset", () => reading);
}

var accepting = listener.AcceptAsync();
listener.Close();
await TryAsync("accepting on a closed socket", () => accepting);

using var left = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
using var right = new UdpClient(new IPEndPoint(IPAddress.Loopback, 0));
left.Send("ping"u8, (IPEndPoint)right.Client.LocalEndPoint!);
var datagram = await right.ReceiveAsync();
right.Connect(datagram.RemoteEndPoint);
await right.SendAsync("pong"u8.ToArray());
IPEndPoint? from = null;
Console.WriteLine($"{Encoding.UTF8.GetString(datagram.Buffer)} {Encoding.UTF8.GetString(left.Receive(ref from))} {from.Equals(right.Client.LocalEndPoint)}");
Try("a datagram that is too large", () => right.Send(new byte[70_000]));

Console.WriteLine($"localhost: {(await Dns.GetHostAddressesAsync("localhost")).Contains(IPAddress.Loopback)}");

static Socket Tcp() => new(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
static void Try(string label, Action action) => TryAsync(label, () => { action(); return Task.CompletedTask; }).Wait();

static async Task TryAsync(string label, Func<Task> action)
{
    try { await action(); Console.WriteLine($"{label}: fine"); }
    catch (SocketException e) { Console.WriteLine($"{label}: {e.SocketErrorCode}"); }
}

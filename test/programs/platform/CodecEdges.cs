// Brotli, gzip that trickles in or is damaged, and hashes that are cloned or passed between threads.
// nodes: 1
using System.IO.Compression;
using System.Security.Cryptography;
using System.Text;

byte[] original = Encoding.UTF8.GetBytes(string.Concat(Enumerable.Range(1, 30_000).Select(i => $"{i * i % 977},")));

byte[] brotli = Pack(stream => new BrotliStream(stream, CompressionLevel.Optimal), original);
Unpack("brotli", new BrotliStream(new MemoryStream(brotli), CompressionMode.Decompress));
Unpack("not brotli", new BrotliStream(new MemoryStream([.. Enumerable.Repeat((byte)0xFF, 99)]), CompressionMode.Decompress));
var packed = new byte[BrotliEncoder.GetMaxCompressedLength(original.Length)];
Console.WriteLine($"at once: {packed.Length} {BrotliEncoder.TryCompress(original, packed, out int size, 4, 22)} {BrotliEncoder.TryCompress(original, new byte[9], out _, 4, 22)}");
foreach (int room in new[] { original.Length, original.Length - 1 })
    Console.WriteLine($"into {room}: {BrotliDecoder.TryDecompress(packed.AsSpan(0, size), new byte[room], out _)}");

byte[] gzip = Pack(stream => new GZipStream(stream, CompressionLevel.Optimal), original);
byte[] small = Pack(stream => new GZipStream(stream, CompressionLevel.Optimal), "small"u8.ToArray());
byte[] named = [.. small[..3], 4 | 8, .. small[4..10], 2, 0, 0, 0, .. "name\0"u8, .. small[10..]];
Unpack("a byte at a time", new GZipStream(new Trickle(named), CompressionMode.Decompress));
Unpack("followed by something else", new GZipStream(new MemoryStream([.. gzip, .. "junk"u8]), CompressionMode.Decompress));
Unpack("two members", new GZipStream(new MemoryStream([.. gzip, .. named]), CompressionMode.Decompress));
gzip[^6] ^= 1;
Unpack("wrong checksum", new GZipStream(new MemoryStream(gzip), CompressionMode.Decompress));

foreach (var name in new[] { HashAlgorithmName.SHA1, HashAlgorithmName.SHA384, HashAlgorithmName.SHA3_256 })
{
    using var hmac = IncrementalHash.CreateHMAC(name, original.AsSpan(0, 130));
    hmac.AppendData(original);
    using var clone = hmac.Clone();
    var thread = new Thread(() => clone.AppendData("more"u8));
    thread.Start();
    thread.Join();
    Console.WriteLine($"{name}: {Convert.ToHexString(hmac.GetHashAndReset())} {Convert.ToHexString(clone.GetCurrentHash())}");
}
Console.WriteLine(Convert.ToHexString(HKDF.DeriveKey(HashAlgorithmName.SHA256, original[..20], 40, original[..5], original[..7])));

static byte[] Pack(Func<Stream, Stream> wrap, byte[] bytes)
{
    var packed = new MemoryStream();
    using (var stream = wrap(packed)) stream.Write(bytes);
    return packed.ToArray();
}

static void Unpack(string label, Stream stream)
{
    var unpacked = new MemoryStream();
    try
    {
        stream.CopyTo(unpacked);
        Console.WriteLine($"{label}: {unpacked.Length} {Convert.ToHexString(MD5.HashData(unpacked.ToArray()))}");
    }
    catch (Exception e) { Console.WriteLine($"{label}: {e.GetType().Name}"); }
}

class Trickle(byte[] bytes) : MemoryStream(bytes)
{
    public override int Read(byte[] buffer, int offset, int count) => base.Read(buffer, offset, Math.Min(count, 1));
}

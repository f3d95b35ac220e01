// Comparers, files, listings, hashes and codecs that one thread makes and others use.
// flags: --partitioner round-robin
using System.Globalization;
using System.IO.Compression;
using System.IO.MemoryMappedFiles;
using System.Security.Cryptography;
using System.Text;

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

var swedish = new CultureInfo("sv-SE");
var comparer = StringComparer.Create(swedish, ignoreCase: true);
var names = new Dictionary<string, int>(comparer) { ["Åsa"] = 1, ["Zoë"] = 2, ["Яна"] = 3 };
InTurn("cultures", turn => $"{comparer.Compare("ä", "z") > 0} {names[new[] { "åsa", "ZOË", "яна" }[turn]]} {1.5.ToString(swedish)}");

string root = Directory.CreateTempSubdirectory("across-").FullName;
using (var file = new FileStream(Path.Combine(root, "log"), FileMode.Create, FileAccess.ReadWrite, FileShare.None, 0))
    InTurn("one file", turn => { file.Write(Encoding.UTF8.GetBytes($"{turn}é")); return file.Length; });
InTurn("own files", turn => { File.Copy(Path.Combine(root, "log"), Path.Combine(root, $"{turn}")); return File.ReadAllText(Path.Combine(root, $"{turn}")); });
using (var listing = Directory.EnumerateFiles(root).GetEnumerator())
    InTurn("listing", _ => listing.MoveNext() && File.Exists(listing.Current));
InTurn("own views", turn =>
{
    using var map = MemoryMappedFile.CreateFromFile(Path.Combine(root, "log"));
    using var view = map.CreateViewAccessor();
    view.Write(0, (byte)(view.ReadByte(0) + 1));
    return (char)view.ReadByte(0);
});
Directory.Delete(root, recursive: true);

using var hash = IncrementalHash.CreateHash(HashAlgorithmName.MD5);
InTurn("hash", turn => { hash.AppendData([(byte)turn]); return Convert.ToHexString(hash.GetCurrentHash()); });

var packed = new MemoryStream();
using (var gzip = new GZipStream(packed, CompressionLevel.Fastest, leaveOpen: true))
    InTurn("compress", turn => { gzip.Write(Encoding.UTF8.GetBytes($"part {turn}")); return turn; });
packed.Position = 0;
using (var gzip = new GZipStream(packed, CompressionMode.Decompress))
    InTurn("decompress", _ => { var part = new byte[6]; gzip.ReadExactly(part); return Encoding.UTF8.GetString(part); });

// Packages with native parts. The argument names the one to try.
// package: Microsoft.Data.Sqlite 10.0.12
// package: Dapper 2.1.89
// package: SkiaSharp 4.157.0
// package: SkiaSharp.NativeAssets.Linux.NoDependencies 4.157.0
// package: Microsoft.ML.FastTree 6.0.0
// package: KeraLua 1.4.11
// package: LibGit2Sharp 0.32.0
// package: Geralt 4.5.0
// package: Magick.NET-Q8-x64 15.1.0
// package: DuckDB.NET.Data.Full 1.5.6.1
// package: Google.OrTools 9.15.6755
// package: IronCompress 1.7.0
using System.Text;
using Dapper;
using Google.OrTools.Sat;
using Microsoft.ML;
using SkiaSharp;

// Each sets up what its items share, and returns the work for one item.
var tasks = new Dictionary<string, Func<Func<int, object>>>
{
    ["Microsoft.Data.Sqlite"] = () =>
    {
        var database = new Microsoft.Data.Sqlite.SqliteConnection("Data Source=:memory:");
        database.Open();
        database.Execute("create table result (item integer, name text, data blob)");
        return i =>
        {
            lock (database)
            {
                database.Execute("insert into result values (@i, @name, @data)", Enumerable.Range(0, 5).Select(n => new { i, name = $"é{n * i}", data = new byte[n] }));
                return database.ExecuteScalar<string>("select group_concat(name) || sum(length(data)) from result where item = @i", new { i });
            }
        };
    },
    ["SkiaSharp"] = () => i =>
    {
        using var bitmap = new SKBitmap(64, 64);
        using var canvas = new SKCanvas(bitmap);
        using var paint = new SKPaint { Color = SKColors.Red, IsAntialias = true };
        canvas.Clear(SKColors.White);
        canvas.DrawCircle(30, 30, 10 + i, paint);
        using var stream = new MemoryStream();
        bitmap.Encode(stream, SKEncodedImageFormat.Png, 100);
        stream.Position = 0;
        using var decoded = SKBitmap.Decode(stream);
        return $"{bitmap.GetPixelSpan().Count((byte)0)} {decoded.Pixels.Count(pixel => pixel == SKColors.Red)}";
    },
    ["Microsoft.ML.FastTree"] = () =>
    {
        var random = new Random(5);
        var rows = Enumerable.Range(0, 2000).Select(_ => new[] { random.NextSingle(), random.NextSingle(), random.NextSingle() }).Select(x => new Row { Features = x, Label = 3 * x[0] - x[1] }).ToList();
        var context = new MLContext(seed: 1);
        var model = context.Regression.Trainers.FastTree(numberOfTrees: 10).Fit(context.Data.LoadFromEnumerable(rows));
        return i => context.Model.CreatePredictionEngine<Row, Guess>(model).Predict(rows[i]).Score.ToString("F3");
    },
    ["KeraLua"] = () => i =>
    {
        using var lua = new KeraLua.Lua();
        KeraLua.LuaFunction triple = state =>
        {
            var inner = KeraLua.Lua.FromIntPtr(state);
            inner.PushInteger(3 * inner.ToInteger(1));
            return 1;
        };
        lua.Register("triple", triple);
        lua.DoString($"local ok, why = pcall(error, 'no') return why .. triple({i})");
        GC.KeepAlive(triple);
        return lua.ToString(-1);
    },
    ["LibGit2Sharp"] = () => i =>
    {
        string folder = Directory.CreateTempSubdirectory().FullName;
        try
        {
            using var repository = new LibGit2Sharp.Repository(LibGit2Sharp.Repository.Init(folder));
            File.WriteAllText($"{folder}/notes.txt", $"line {i}\n");
            LibGit2Sharp.Commands.Stage(repository, "*");
            var author = new LibGit2Sharp.Signature("A", "a@example.com", DateTimeOffset.UnixEpoch);
            var commit = repository.Commit("First", author, author, new());
            return $"{commit.Sha} {repository.Diff.Compare<LibGit2Sharp.Patch>(null, commit.Tree).LinesAdded}";
        }
        finally { Directory.Delete(folder, true); }
    },
    ["Geralt"] = () =>
    {
        var (publicKey, privateKey) = (new byte[32], new byte[64]);
        Geralt.Ed25519.GenerateKeyPair(publicKey, privateKey, new byte[32]);
        return i =>
        {
            Span<byte> signature = stackalloc byte[64], hash = stackalloc byte[16];
            byte[] message = Encoding.UTF8.GetBytes($"item {i}");
            Geralt.Ed25519.Sign(signature, message, privateKey);
            Geralt.BLAKE2b.ComputeHash(hash, signature);
            return $"{Convert.ToHexString(hash)} {Geralt.Ed25519.Verify(signature, message, publicKey)}";
        };
    },
    ["Magick.NET-Q8-x64"] = () => i =>
    {
        using var image = new ImageMagick.MagickImage(ImageMagick.MagickColors.Teal, 40, 30);
        image.Rotate(10 * i);
        using var stream = new MemoryStream();
        image.Write(stream, ImageMagick.MagickFormat.Png);
        using var read = new ImageMagick.MagickImage(stream.ToArray());
        return $"{read.Width}x{read.Height} {read.GetPixels().ToByteArray("RGB").Sum(each => each)}";
    },
    ["DuckDB.NET.Data.Full"] = () =>
    {
        var database = new DuckDB.NET.Data.DuckDBConnection("Data Source=:memory:");
        database.Open();
        database.Execute("create table numbers as select range as n from range(300000)");
        return i =>
        {
            lock (database)
                return string.Join(" ", database.Query<string>($"select 'a rather long label ' || (n % 3) || ':' || sum(n)::varchar from numbers where n > {i} group by n % 3 order by 1"));
        };
    },
    ["Google.OrTools"] = () => i =>
    {
        var model = new CpModel();
        var (x, y) = (model.NewIntVar(0, 50, "x"), model.NewIntVar(0, 50, "y"));
        model.Add(2 * x + 7 * y <= 40 + i);
        model.Maximize(3 * x + 11 * y);
        var solver = new CpSolver { StringParameters = "num_workers:2" };
        var counter = new SolutionCounter();
        return $"{solver.Solve(model, counter)} {solver.ObjectiveValue} {counter.Count > 0}";
    },
    ["IronCompress"] = () =>
    {
        byte[] data = Encoding.UTF8.GetBytes(string.Join(" ", Enumerable.Range(0, 20_000).Select(n => n % 97)));
        return i =>
        {
            var (iron, codec) = (new IronCompress.Iron { ForcePlatform = IronCompress.Platform.Native }, i % 2 == 0 ? IronCompress.Codec.Zstd : IronCompress.Codec.LZ4);
            using var packed = iron.Compress(codec, data.AsSpan(i));
            using var unpacked = iron.Decompress(codec, packed.AsSpan(), data.Length - i);
            return $"{packed.AsSpan().Length} {unpacked.AsSpan().SequenceEqual(data.AsSpan(i))}";
        };
    },
};
var work = tasks[args[0]]();
var results = new object[9];
var threads = Enumerable.Range(0, 3).Select(i => new Thread(() => results[i] = work(i))).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Parallel.For(3, results.Length, i => results[i] = work(i));
Console.WriteLine(string.Join("\n", results));

class Row { [Microsoft.ML.Data.VectorType(3)] public float[] Features; public float Label; }
class Guess { public float Score; }
class SolutionCounter : CpSolverSolutionCallback
{
    public int Count;
    public override void OnSolutionCallback() => Count++;
}

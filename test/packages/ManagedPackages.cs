// Packages without native parts. The argument names the one to try.
// package: Autofac 9.3.3
// package: AutoMapper 14.0.0
// package: Bogus 35.6.5
// package: BouncyCastle.Cryptography 2.7.0
// package: FluentValidation 12.2.0
// package: Google.Protobuf 3.36.2
// package: Handlebars.Net 2.4.3
// package: HtmlAgilityPack 1.13.1
// package: Jint 4.18.0
// package: LiteDB 5.0.21
// package: Lucene.Net.Analysis.Common 4.8.0-beta00018
// package: MediatR 12.5.0
// package: MessagePack 2.5.307
// package: Microsoft.EntityFrameworkCore.InMemory 10.0.15
// package: Moq 4.21.0
// package: NLog 6.2.2
// package: NodaTime 3.3.7
// package: Polly 8.9.1
// package: protobuf-net 3.4.40
// package: Serilog 4.4.0
// package: SharpZipLib 1.4.2
// package: SixLabors.ImageSharp 2.1.13
// package: System.IdentityModel.Tokens.Jwt 8.23.0
// package: System.Numerics.Tensors 10.0.12
// package: System.Reactive 7.0.0
// package: YamlDotNet 18.1.0
using System.Collections.Concurrent;
using System.Reactive.Linq;
using System.Text;
using Autofac;
using FluentValidation;
using Google.Protobuf;
using Microsoft.EntityFrameworkCore;
using Microsoft.Extensions.DependencyInjection;
using Polly;
using SixLabors.ImageSharp;
using SixLabors.ImageSharp.Processing;
using Zip = ICSharpCode.SharpZipLib.Zip;

static Order OrderOf(int i) => new() { Id = i + 1, Item = $"item {i}", Buyer = new() { Name = $"buyer {i % 2}" } };

// Each sets up what its items share, and returns the work for one item.
var tasks = new Dictionary<string, Func<Func<int, object>>>
{
    ["Autofac"] = () =>
    {
        var builder = new ContainerBuilder();
        builder.RegisterType<Buyer>().SingleInstance();
        builder.RegisterType<Basket>();
        var container = builder.Build();
        return i =>
        {
            using var scope = container.BeginLifetimeScope();
            var basket = scope.Resolve<Func<int, Basket>>()(i);
            return $"{basket.Size} {basket.Buyer == container.Resolve<Buyer>()}";
        };
    },
    ["AutoMapper"] = () =>
    {
        var mapper = new AutoMapper.MapperConfiguration(settings => settings.CreateMap<Order, FlatOrder>()).CreateMapper();
        return i => mapper.Map<FlatOrder>(OrderOf(i));
    },
    ["Bogus"] = () =>
    {
        var faker = new Bogus.Faker<Buyer>().RuleFor(buyer => buyer.Name, fake => fake.Name.FullName());
        return i => faker.Clone().UseSeed(i).Generate().Name;
    },
    ["BouncyCastle.Cryptography"] = () =>
    {
        var key = new Org.BouncyCastle.Crypto.Parameters.Ed25519PrivateKeyParameters(new byte[32]);
        return i =>
        {
            var signer = new Org.BouncyCastle.Crypto.Signers.Ed25519Signer();
            signer.Init(true, key);
            signer.Update((byte)i);
            return Convert.ToHexString(signer.GenerateSignature());
        };
    },
    ["FluentValidation"] = () =>
    {
        var validator = new InlineValidator<Order>();
        validator.RuleFor(order => order.Id).InclusiveBetween(3, 6);
        validator.RuleFor(order => order.Buyer.Name).Matches("0$");
        return i => validator.Validate(OrderOf(i)).ToString(" ");
    },
    ["Google.Protobuf"] = () => i =>
    {
        var parser = Google.Protobuf.WellKnownTypes.Struct.Parser;
        return parser.ParseFrom(parser.ParseJson($$"""{ "n": {{i}}, "list": [true, "x"] }""").ToByteArray());
    },
    ["Handlebars.Net"] = () =>
    {
        var template = HandlebarsDotNet.Handlebars.Compile("{{#each this}}{{Item}} for {{Buyer.Name}};{{/each}}");
        return i => template(new[] { OrderOf(i), OrderOf(i + 1) });
    },
    ["HtmlAgilityPack"] = () =>
    {
        var page = new HtmlAgilityPack.HtmlDocument();
        page.LoadHtml($"<ul>{string.Concat(Enumerable.Range(0, 9).Select(n => $"<li id=n{n}><b>{n * n}</b>"))}</ul>");
        return i => { lock (page) return page.DocumentNode.SelectSingleNode($"//li[@id='n{i}']/b").InnerText; };
    },
    ["Jint"] = () =>
    {
        var script = Jint.Engine.PrepareScript("[1, 2, 3].map(n => n * order.Id).join(order.Buyer.Name)");
        return i => new Jint.Engine().SetValue("order", OrderOf(i)).Evaluate(script);
    },
    ["LiteDB"] = () =>
    {
        var orders = new LiteDB.LiteDatabase(new MemoryStream()).GetCollection<Order>();
        orders.EnsureIndex(order => order.Item);
        return i =>
        {
            var order = OrderOf(i);
            orders.Insert(order);
            return orders.FindOne(each => each.Item == order.Item).Buyer.Name;
        };
    },
    ["Lucene.Net.Analysis.Common"] = () =>
    {
        const Lucene.Net.Util.LuceneVersion Version = Lucene.Net.Util.LuceneVersion.LUCENE_48;
        var writer = new Lucene.Net.Index.IndexWriter(new Lucene.Net.Store.RAMDirectory(), new(Version, new Lucene.Net.Analysis.Standard.StandardAnalyzer(Version)));
        return i =>
        {
            for (int n = 0; n <= i; n++) writer.AddDocument([new Lucene.Net.Documents.TextField("body", $"Word{i} and more", Lucene.Net.Documents.Field.Store.NO)]);
            using var reader = writer.GetReader(true);
            return new Lucene.Net.Search.IndexSearcher(reader).Search(new Lucene.Net.Search.TermQuery(new("body", $"word{i}")), 1).TotalHits;
        };
    },
    ["MediatR"] = () =>
    {
        var services = new ServiceCollection().AddMediatR(settings => settings.RegisterServicesFromAssemblyContaining<Square>()).BuildServiceProvider();
        return i => services.GetRequiredService<MediatR.IMediator>().Send(new Square(i)).Result;
    },
    ["MessagePack"] = () => i =>
    {
        var options = MessagePack.Resolvers.ContractlessStandardResolver.Options;
        byte[] bytes = MessagePack.MessagePackSerializer.Serialize(OrderOf(i), options);
        return $"{Convert.ToHexString(bytes)} {MessagePack.MessagePackSerializer.Deserialize<Order>(bytes, options).Buyer.Name}";
    },
    ["Microsoft.EntityFrameworkCore.InMemory"] = () =>
    {
        var options = new DbContextOptionsBuilder().UseInMemoryDatabase("shop").Options;
        return i =>
        {
            using var shop = new Shop(options);
            shop.Add(OrderOf(i));
            shop.SaveChanges();
            return shop.Set<Order>().Where(order => order.Id == i + 1).Select(order => order.Item + order.Buyer.Name).Single();
        };
    },
    ["Moq"] = () =>
    {
        var mock = new Moq.Mock<IComparable<int>>();
        mock.Setup(each => each.CompareTo(Moq.It.IsAny<int>())).Returns((int n) => 2 * n);
        return i =>
        {
            int answer = mock.Object.CompareTo(i);
            mock.Verify(each => each.CompareTo(i), Moq.Times.Once());
            return answer;
        };
    },
    ["NLog"] = () =>
    {
        var target = new NLog.Targets.MemoryTarget { Layout = "${level} ${message}" };
        var settings = new NLog.Config.LoggingConfiguration();
        settings.AddRuleForAllLevels(target);
        NLog.LogManager.Configuration = settings;
        return i =>
        {
            NLog.LogManager.GetLogger("shop").Info("got {@Order}", OrderOf(i));
            return target.Logs.Single(line => line.Contains($"item {i}"));
        };
    },
    ["NodaTime"] = () =>
    {
        var zone = NodaTime.DateTimeZoneProviders.Tzdb["Europe/Lisbon"];
        return i => NodaTime.Instant.FromUtc(2020, i + 1, 28, 12, 0).InZone(zone);
    },
    ["Polly"] = () =>
    {
        var pipeline = new ResiliencePipelineBuilder().AddRetry(new() { Delay = TimeSpan.FromMilliseconds(1) }).AddTimeout(TimeSpan.FromMinutes(1)).Build();
        return i =>
        {
            int tries = 0;
            return pipeline.ExecuteAsync(async _ => { await Task.Yield(); return ++tries > i % 3 ? tries : throw new IOException(); }).AsTask().Result;
        };
    },
    ["protobuf-net"] = () => i =>
    {
        var stream = new MemoryStream();
        ProtoBuf.Serializer.Serialize(stream, OrderOf(i));
        return $"{Convert.ToHexString(stream.ToArray())} {ProtoBuf.Serializer.Deserialize<Order>(stream.ToArray().AsSpan()).Buyer.Name}";
    },
    ["Serilog"] = () =>
    {
        var sink = new Sink();
        var log = new Serilog.LoggerConfiguration().WriteTo.Sink(sink).CreateLogger();
        return i =>
        {
            log.Information("got {@Order}", OrderOf(i));
            return sink.Lines.Single(line => line.Contains($"item {i}"));
        };
    },
    ["SharpZipLib"] = () => i =>
    {
        var archive = new MemoryStream();
        using (var zip = new Zip.ZipOutputStream(archive) { Password = "secret", IsStreamOwner = false })
        {
            zip.PutNextEntry(new("order.txt") { AESKeySize = 256 });
            zip.Write(Encoding.UTF8.GetBytes(OrderOf(i).Item));
        }
        using var file = new Zip.ZipFile(archive) { Password = "secret" };
        return new StreamReader(file.GetInputStream(0)).ReadToEnd();
    },
    ["SixLabors.ImageSharp"] = () =>
    {
        byte[] pixels = new byte[48 * 48 * 4];
        new Random(1).NextBytes(pixels);
        var source = Image.LoadPixelData<SixLabors.ImageSharp.PixelFormats.Rgba32>(pixels, 48, 48);
        return i =>
        {
            var stream = new MemoryStream();
            source.Clone(image => image.Crop(new(i, i, 32, 32)).GaussianBlur(1.5f).Resize(20, 20)).SaveAsPng(stream);
            var read = new byte[20 * 20 * 4];
            Image.Load<SixLabors.ImageSharp.PixelFormats.Rgba32>(stream.ToArray()).CopyPixelDataTo(read);
            return read.Sum(each => each);
        };
    },
    ["System.IdentityModel.Tokens.Jwt"] = () =>
    {
        var key = new Microsoft.IdentityModel.Tokens.RsaSecurityKey(System.Security.Cryptography.RSA.Create(2048));
        var handler = new System.IdentityModel.Tokens.Jwt.JwtSecurityTokenHandler();
        return i =>
        {
            string token = handler.CreateEncodedJwt(new() { Claims = new Dictionary<string, object> { ["order"] = i }, SigningCredentials = new(key, "RS256") });
            return handler.ValidateToken(token, new() { IssuerSigningKey = key, ValidateIssuer = false, ValidateAudience = false }, out _).FindFirst("order");
        };
    },
    ["System.Numerics.Tensors"] = () =>
    {
        var rows = Enumerable.Range(0, 200).Select(row => Enumerable.Range(0, 96).Select(n => MathF.Sin(row * n)).ToArray()).ToArray();
        return i => System.Numerics.Tensors.TensorPrimitives.IndexOfMax<float>(rows[10..].Select(row => System.Numerics.Tensors.TensorPrimitives.CosineSimilarity<float>(rows[i + 1], row)).ToArray());
    },
    ["System.Reactive"] = () =>
    {
        var numbers = Observable.Range(0, 50, System.Reactive.Concurrency.TaskPoolScheduler.Default);
        return i => numbers.Where(n => n % (i + 1) == 0).Buffer(3).Select(group => group.Max()).Sum().Wait();
    },
    ["YamlDotNet"] = () =>
    {
        var (writer, reader) = (new YamlDotNet.Serialization.Serializer(), new YamlDotNet.Serialization.Deserializer());
        return i => writer.Serialize(reader.Deserialize<Order>(writer.Serialize(OrderOf(i))));
    },
};
var work = tasks[args[0]]();
var results = new string[9];
var threads = Enumerable.Range(0, 3).Select(i => new Thread(() => results[i] = $"{work(i)}")).ToList();
threads.ForEach(thread => thread.Start());
threads.ForEach(thread => thread.Join());
Parallel.For(3, results.Length, i => results[i] = $"{work(i)}");
Console.WriteLine(string.Join("\n", results));

[ProtoBuf.ProtoContract(ImplicitFields = ProtoBuf.ImplicitFields.AllPublic)]
public class Buyer { public string Name { get; set; } }
[ProtoBuf.ProtoContract(ImplicitFields = ProtoBuf.ImplicitFields.AllPublic)]
public class Order { public int Id { get; set; } public string Item { get; set; } public Buyer Buyer { get; set; } }
public record FlatOrder { public string Item { get; set; } public string BuyerName { get; set; } }
public record Basket(int Size, Buyer Buyer);
public record Square(int Side) : MediatR.IRequest<int>;

public class SquareHandler : MediatR.IRequestHandler<Square, int>
{
    public async Task<int> Handle(Square square, CancellationToken cancellation) { await Task.Yield(); return square.Side * square.Side; }
}

class Shop(DbContextOptions options) : DbContext(options)
{
    protected override void OnModelCreating(ModelBuilder model) => model.Entity<Order>().OwnsOne(order => order.Buyer);
}

class Sink : Serilog.Core.ILogEventSink
{
    public readonly ConcurrentQueue<string> Lines = new();
    public void Emit(Serilog.Events.LogEvent entry) => Lines.Enqueue(entry.RenderMessage());
}

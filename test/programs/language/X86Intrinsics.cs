// Every method of the x86 instruction sets that ilmesh has, on seeded arguments. It needs a processor with AVX2.
// nodes: 1
using System.Numerics;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

// Otherwise each method is compiled again, inside a stub that calls it.
AppContext.SetSwitch("Switch.System.Reflection.ForceInterpretedInvoke", true);
unsafe
{
    Type[] sets = [typeof(Sse), typeof(Sse2), typeof(Sse3), typeof(Ssse3), typeof(Sse41), typeof(Sse42), typeof(Popcnt), typeof(Lzcnt), typeof(Bmi1), typeof(Bmi2), typeof(Avx), typeof(Avx2), typeof(Fma)];
    const int Size = 1024;
    byte* memory = (byte*)NativeMemory.AlignedAlloc(Size, 64);
    double[] edges = [0, -0.0, 0.5, 1.5, 2.5, -2.5, 1, 2147483647.6, -2147483649, 3e9, 1e19, 1e-40, double.NaN, double.PositiveInfinity, double.NegativeInfinity];
    Random random = null;

    void Fill(Span<byte> bytes, Type element, int style)
    {
        random.NextBytes(bytes);
        double Real() => style == 0 ? edges[random.Next(edges.Length)] : style == 1 ? random.Next(3) : (random.NextDouble() - .5) * 1000;
        int size = Marshal.SizeOf(element);
        if (element == typeof(float)) foreach (ref float each in MemoryMarshal.Cast<byte, float>(bytes)) each = (float)Real();
        else if (element == typeof(double)) foreach (ref double each in MemoryMarshal.Cast<byte, double>(bytes)) each = Real();
        else if (style == 0) for (int i = 0; i < bytes.Length; i++) bytes[i] = (byte)(i % size == size - 1 && bytes[i] > 80 ? 0x80 : 0);
        else if (style == 1) for (int i = 0; i < bytes.Length; i++) bytes[i] = (byte)(i % Math.Max(size, 8) == 0 ? bytes[i] % 40 : 0);
    }

    object Argument(MethodInfo method, ParameterInfo parameter, int style)
    {
        var type = parameter.ParameterType;
        if (type.IsPointer) return Pointer.Box(memory + Size / 2, type);
        if (type.IsEnum) return Enum.ToObject(type, random.Next(32));
        bool isGather = method.Name.StartsWith("Gather");
        if (isGather && type == typeof(byte)) return (byte)(1 << random.Next(4));
        if (type == typeof(byte) && style == 1) return (byte)random.Next(20);
        Span<byte> bytes = stackalloc byte[32];
        Fill(bytes, type.IsGenericType ? type.GenericTypeArguments[0] : type, type.IsGenericType ? isGather && parameter.Name == "index" ? 1 : style : style == 1 ? 1 : 2);
        return RuntimeHelpers.Box(ref bytes[0], type.TypeHandle);
    }

    // Which of two NaNs an operation gives depends on the order in which a compiler puts the operands.
    ulong Mix(ulong hash, ReadOnlySpan<byte> bytes, Type element)
    {
        if (element == typeof(float)) foreach (float each in MemoryMarshal.Cast<byte, float>(bytes)) hash = hash * 31 + (float.IsNaN(each) ? 7 : BitConverter.SingleToUInt32Bits(each));
        else if (element == typeof(double)) foreach (double each in MemoryMarshal.Cast<byte, double>(bytes)) hash = BitOperations.RotateLeft(hash, 5) * 31 + (double.IsNaN(each) ? 7 : BitConverter.DoubleToUInt64Bits(each));
        else foreach (byte each in bytes) hash = hash * 31 + each;
        return hash;
    }

    foreach (var set in sets.SelectMany(set => new[] { set, set.GetNestedType("X64") }))
    {
        var methods = set.GetMethods(BindingFlags.Public | BindingFlags.Static | BindingFlags.DeclaredOnly);
        foreach (var group in methods.GroupBy(method => method.Name).OrderBy(group => group.Key, StringComparer.Ordinal))
        {
            ulong hash = 0;
            foreach (var method in group.OrderBy(method => method.MetadataToken))
            {
                random = new Random(method.MetadataToken);
                var parameters = method.GetParameters();
                bool usesMemory = parameters.Any(each => each.ParameterType.IsPointer);
                for (int turn = 0; turn < 12; turn++)
                {
                    if (usesMemory) random.NextBytes(new Span<byte>(memory, Size));
                    var result = method.Invoke(null, parameters.Select(each => Argument(method, each, turn % 3)).ToArray());
                    if (usesMemory) hash = Mix(hash, new Span<byte>(memory + Size / 2, 64), null);
                    if (result is null) continue;
                    var bytes = MemoryMarshal.CreateSpan(ref Unsafe.As<StrongBox<byte>>(result).Value, RuntimeHelpers.SizeOf(result.GetType().TypeHandle));
                    hash = Mix(hash, bytes, result.GetType().GenericTypeArguments.FirstOrDefault());
                }
            }
            Console.WriteLine($"{set.FullName[30..]}.{group.Key} {hash:x}");
        }
    }

    // Immediates that are constants, in code that does not ask first.
    var total = Vector256<float>.Zero;
    for (int i = 0; i < 100; i++) total = Fma.MultiplyAdd(Avx.Permute(Avx.ConvertToVector256Single(Avx2.Add(Vector256<int>.Indices, Vector256.Create(i))), 0x1b), Vector256.Create(.1f), total);
    Console.WriteLine($"{total} {Sse2.ShiftLeftLogical(Vector128.Create(3), 4)} {Avx2.IsSupported} {(X86Base.CpuId(7, 0).Ebx >> 5) & 1}");
    try { Avx2.GatherVector128((int*)memory, Vector128<int>.Zero, (byte)random.Next(3, 4)); } catch (ArgumentOutOfRangeException) { Console.WriteLine("bad scale"); }
    try { System.Runtime.Intrinsics.Arm.Crc32.ComputeCrc32(1, 2u); } catch (PlatformNotSupportedException) { Console.WriteLine("not Arm"); }

    // What System.Numerics makes of Vector128.
    var (a, b) = (new Vector3(.1f, 2.7f, -3.3f), new Vector3(4.9f, -.5f, 6.1f));
    var matrix = Matrix4x4.CreateFromYawPitchRoll(.3f, .7f, 1.1f) * Matrix4x4.CreateTranslation(b);
    var turned = Quaternion.Normalize(new Quaternion(a, .9f) * new Quaternion(b, .2f));
    Console.WriteLine($"{Vector3.Cross(a, b)} {Vector3.Dot(a, b)} {Vector3.Lerp(a, b, .3f)} {Vector3.Normalize(a)} {Vector3.Transform(a, matrix)} {Vector3.Transform(a, turned)}");
    Console.WriteLine($"{matrix * matrix} {Vector4.Dot(new(a, 1.3f), new(b, 7.7f))} {Vector128.Sum(Vector128.Create((short)3000))} {Vector128.Shuffle(Vector128.Create(1.0, 2), Vector128.Create(1, 5))}");
}

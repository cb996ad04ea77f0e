-- Random draws depend on nothing but a row's rank by id and two keys made from the seed and the step.
-- This is half of a 32-bit mixing function: fold the high bits in, then multiply.
create or replace temp macro sqlimpute_stir(bits, shift, factor) as
(xor(bits, bits >> shift) * factor) & 4294967295

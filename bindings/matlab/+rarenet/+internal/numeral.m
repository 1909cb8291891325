function text = numeral(value)
%NUMERAL Short text that reads back as the same number. A uint64 keeps all its bits.
  if isa(value, 'uint64') || (isa(value, 'int64') && value > 0)
    text = sprintf('%u', value);
    return
  end
  value = rarenet.internal.number(value);
  if isnan(value)
    error('rarenet:argument', 'expected a number, but got NaN');
  end
  for digits = 15:17
    text = lower(sprintf('%.*g', digits, value));
    if str2double(text) == value
      return
    end
  end
end
